"""Facts and bounds held against the sample itself, a Pareto fit and the textbook bounds."""

from __future__ import annotations

from lpbound.wording.remark import Remark, assumption, doubt, note

CAP_AS_RECORDED = note(
    "The sample's own value and the Pareto fit take the values at the cap as they were recorded."
)

# The caveat on the textbook bounds.
_ONE_QUESTION = "Each holds for one question, chosen in advance."

#: Under a table that has the comparisons as columns.
COLUMNS = note(
    "The sample's own value and the Pareto fit, with its interval, are estimates. "
    f"The textbook bounds assume no shape. {_ONE_QUESTION}"
)

#: To be shown wherever an index is read off a sample.
UNCONFIRMABLE = note(
    "No sample can confirm a tail index, which speaks of values beyond the largest observation. "
    "The largest index that the data allow is the least safe one to assume."
)
BEYOND_SAMPLE = note(
    "The sample has no value of its own at a level that under one observation is expected to pass."
)
RATIO = note(
    "For a ratio, there is no Pareto estimate. The sample has no value if the condition never occurred."
)


def pareto_estimate(estimate: str, shape: float, index: float | None, exceedances: int) -> Remark:
    heavy = "no tail index" if index is None else f"tail index {index:.3g}"
    return note(
        f"A Pareto fit (shape {shape:.3g}, so {heavy}; {exceedances:,} exceedances) estimates {estimate}. "
        "That is no bound."
    )


def without_shape(limits: str) -> Remark:
    return note(f"With no shape assumed (--shape any), the same sample and facts give {limits}.")


def textbook_bounds(limits: str, method: str) -> Remark:
    return note(f"The textbook bounds that assume no shape ({method}) are {limits}. {_ONE_QUESTION}")


def few_exceedances(count: int) -> Remark:
    return note(f"With only {count} exceedances the Pareto interval is unreliable.")


def irregular_shape(shape: float) -> Remark:
    return note(f"The fitted shape is {shape:.3g}; the delta method holds only above −0.5.")


def over_tail_only(fact: str, seen: float | None) -> Remark:
    """A fact about a tail, with the value that the sample has, if there is one."""
    own = "" if seen is None else f", where the sample has {seen:.4g}"
    return assumption(f"{fact}. That is over the tail only{own}.")


def with_hill(index: Remark, hill: float) -> Remark:
    return assumption(f"{index} Hill's estimate from there is {hill:.3g}.")


def far_from_sample(fact: str, seen: float, whole: float | None) -> Remark:
    """`whole` is the average over all observations, if that would meet the fact."""
    text = (
        f"You state that {fact}, far from the sample, which has {seen:.4g}. The result and its confidence level hold "
        "only if the fact does. A moment is over the tail only, and is divided by the size of the whole sample."
    )
    if whole is not None:
        text += f" The average over all observations is {whole:.4g}: is that what was meant?"
    return doubt(text)


def lighter_than_sample(index: float, start: float, hill: float) -> Remark:
    return doubt(
        f"The tail index {index:.6g} assumes a lighter tail than the sample shows: from {start:.7g} outwards, "
        f"Hill's estimate is {hill:.3g}. An index that is true far out is often false nearer in, and the bounds are "
        "then too narrow. Take a smaller one, or a threshold further out."
    )
