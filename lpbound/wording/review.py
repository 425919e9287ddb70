"""The doubts that a sample casts on an answer, and the words that say what an answer from piled values is about."""

from __future__ import annotations

import math

from lpbound.base.numbers import outward, percent
from lpbound.wording.grammar import capitalised
from lpbound.wording.remark import Remark, doubt

_NO_SHAPE = 'shape="any" (--shape any)'
#: After the name of a quantity.
AS_RECORDED = "for the amounts as recorded, after their limits"
PILES_AT_LIMITS = "values pile up at what look like policy limits, where a density has no probability"
#: After an answer that has a doubt.
SEE_WARNING = "The sample speaks against that: see the warning."


class Objection(Remark):
    """A doubt that an answer is right, as opposed to one on what it is about."""


def shape(name: str, threshold: float) -> str:
    return f"a {name} density from {threshold:.7g} on"


def contradicted(confidence: float) -> str:
    return f"it contradicts that at {percent(confidence)} confidence"


def own_value(value: float) -> str:
    return f"its own value, {value:.5g}, lies outside the bounds"


def pile_at_endpoint(count: int, endpoint: float) -> str:
    return f"{count:,} observations lie at the endpoint {endpoint:.10g}, where a density has no probability"


def doubtful_shape(assumed: str, evidence: str) -> Remark:
    return doubt(f"{_finding(assumed, evidence)} For bounds that assume no shape, use {_NO_SHAPE}.")


def doubtful_answer(assumed: str, evidence: str, name: str, low: float, high: float) -> Remark:
    """`low` and `high` are the ends of the range that assumes no shape."""
    return Objection(
        f"{_finding(assumed, evidence)} With {_NO_SHAPE}, {name} {range_in_words(low, high)}.", "doubt"
    )


def _finding(assumed: str, evidence: str) -> str:
    return f"The sample speaks against {assumed}: {evidence}. The bounds may then be narrow and wrong."


def range_in_words(low: float, high: float) -> str:
    lower, upper = outward(low, "lower"), outward(high, "upper")
    if math.isinf(low):
        return "has no finite bound" if math.isinf(high) else f"is at most {upper}"
    return f"is at least {lower}" if math.isinf(high) else f"is from {lower} to {upper}"


def doubtful_facts(name: str, value: float) -> Remark:
    return Objection(
        f"The sample's own value of {name}, {value:.5g}, lies outside the bounds, and would with no shape assumed "
        "too. So check the facts that were stated.",
        "doubt",
    )


def only_by_rounding(finding: Remark) -> Remark:
    reason = "The bounds are on X before it is rounded, which has no probability at any single point."
    return Objection(f"{finding} {reason}", "doubt")


def beyond_cap(name: str, cap: float) -> Remark:
    return doubt(
        f"Values pile up at {cap:.10g}, as at a cap. {capitalised(name)} is bounded for X before that cap, and not for "
        f"the values as they were recorded. If X itself cannot pass {cap:.10g}, give that as the endpoint, with "
        f"{_NO_SHAPE}."
    )


def blind_to_cap(cap: float) -> Remark:
    return doubt(
        f"Values pile up at {cap:.10g}, as at a cap, and the answer goes beyond it. The kde method cannot allow for "
        "that, so its bounds do not hold for X before the cap. Use the default method."
    )


def before_cap(cap: float) -> str:
    return f"for X before the cap at {cap:.10g}"


def without_pile(endpoint: float) -> str:
    return f"if X had no pile at its endpoint {endpoint:.10g}"
