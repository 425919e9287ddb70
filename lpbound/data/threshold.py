"""Where the tail of a sample begins: by default, further out if the shape needs it, further in if the question does.

The exact method's limits hold together for every threshold, so choosing one from the sample or from the question
costs no confidence. What changes is the assumption: the shape must hold from the chosen threshold on.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic

from lpbound.base.checks import Floats
from lpbound.base.errors import InfeasibleError, LpboundWarning
from lpbound.base.numbers import Rational
from lpbound.core.facts.tail import AnyTail, shape_name
from lpbound.data.fitting import Calibration
from lpbound.data.question import Need, Question

# Where the shape rules out a threshold, the next one tried has this share of the sample fewer beyond it.
_STOP_SHARE = 0.05


@dataclass(frozen=True)
class Choice(Generic[AnyTail]):
    """A calibrated tail, the `reason` for its threshold as a clause, and further notes on it."""

    tail: AnyTail
    reason: str
    notes: tuple[str, ...] = ()


def default_threshold(ordered: Floats, endpoint: float) -> float:
    """Where the outer tenth of a sample sorted outwards begins, or the last value short of the endpoint.

    That lies past the inflection point of the normal, gamma and lognormal densities in common use,
    and the bound gains little from a lower threshold.
    """
    rank = max(len(ordered) // 10, 2)
    short_of_endpoint = int(ordered.searchsorted(endpoint))
    return float(ordered[max(min(len(ordered) - rank, short_of_endpoint - 1), 0)])


def at_given_threshold(blank: AnyTail, calibration: Calibration) -> AnyTail:
    """`blank` calibrated where it begins. If the sample contradicts that, the error names a better threshold."""
    try:
        return calibration.fit(blank)
    except InfeasibleError as error:
        if calibration.method == "kde":
            raise
        moved = _moved_out(blank, calibration, error)
        advice = f"It does not from threshold {moved.threshold!r} on. Use that, or a weaker shape."
        raise InfeasibleError(f"{error} {advice}", error.conflict, error.certificate) from None


def choose_threshold(blank: AnyTail, calibration: Calibration, question: Question) -> Choice[AnyTail]:
    """`blank`, which begins at the default threshold, calibrated where the shape and the question call for."""
    needs = question.needs(calibration.ordered, calibration.limits, blank.direction)
    try:
        tail = calibration.fit(blank)
    except InfeasibleError as error:
        if calibration.method == "kde":
            raise
        return _past_contradiction(blank, calibration, needs, error)
    usual = Choice(tail=tail, reason="it is where the outer tenth of the sample begins")
    unmet = [need for need in needs if not need.met_by(tail)]
    return _moved_in(usual, blank, calibration, unmet) if unmet else usual


def _past_contradiction(
    blank: AnyTail, calibration: Calibration, needs: list[Need], error: InfeasibleError
) -> Choice[AnyTail]:
    tail, finding = _moved_out(blank, calibration, error), str(error)
    where = float(tail.threshold)
    message = f"{finding} The threshold was moved to {where:.10g}; check that the shape holds there."
    warnings.warn(message, LpboundWarning, stacklevel=5)
    clause = finding[0].lower() + finding[1:].removesuffix(".")
    notes = _shortcomings(tail, needs, "the sample contradicts the shape there")
    return Choice(tail=tail, reason=f"{clause}, and not beyond this one", notes=notes)


def _moved_out(blank: AnyTail, calibration: Calibration, error: InfeasibleError) -> AnyTail:
    """The tail from the next order statistic at which the shape fits."""
    start, end = blank.direction * blank.threshold, blank.direction * blank.endpoint
    further = _starting_at(blank, calibration.limits.points_between(start, end))
    moved = _first_that_fits(further, calibration)
    if moved is None:
        advice = "No threshold short of the endpoint mends that: move the endpoint, or weaken the shape."
        raise InfeasibleError(f"{error} {advice}", error.conflict, error.certificate) from None
    return moved


def _moved_in(
    usual: Choice[AnyTail], blank: AnyTail, calibration: Calibration, needs: list[Need]
) -> Choice[AnyTail]:
    """The tail from as far in as the first of `needs` asks, or as the median and the shape allow."""
    direction, ordered = blank.direction, calibration.ordered
    default, median = direction * blank.threshold, float(ordered[len(ordered) // 2])
    target = max(needs[0].start, median)
    candidates = _starting_at(blank, _stops(ordered, target, default, needs))
    allowed = (candidate for candidate in candidates if calibration.allows_shape(candidate, float(default)))
    tail = _first_that_fits(allowed, calibration)
    reached = default if tail is None else direction * tail.threshold

    if reached > target:
        obstacle = f"the sample speaks against the shape from {float(direction * target):.10g} on"
        reason = f"it is as near as the sample allows to what {needs[0].subject} needs"
    elif needs[0].start < median:
        obstacle = "a default never passes the sample's median"
        reason = f"it is the sample's median, and {needs[0].subject} reaches far into the body"
    else:
        obstacle = "the kernel estimates leave too little mass beyond it"
        reason = f"{needs[0].subject} needs it that far in"
    if tail is None:
        return replace(usual, notes=_shortcomings(usual.tail, needs, obstacle))

    moved = f"It was moved in from {float(blank.threshold):.10g}, where the outer tenth of the sample begins."
    if tail.order:
        moved += (
            f" That assumes a {shape_name(tail.order)} density over more of the range, "
            "which the sample does not contradict but cannot confirm."
        )
    return Choice(tail=tail, reason=reason, notes=(moved, *_shortcomings(tail, needs, obstacle)))


def _stops(ordered: Floats, target: Rational, default: Rational, needs: list[Need]) -> list[Rational]:
    """The thresholds to try, from the target outwards: evenly spaced ranks, and where the lesser needs start."""
    observed = ordered[:: max(int(_STOP_SHARE * len(ordered)), 1)].tolist()
    stops = {target, *observed, *(need.start for need in needs)}
    return sorted(x for x in stops if target <= x < default)


def _starting_at(blank: AnyTail, starts: Iterable[Rational]) -> Iterator[AnyTail]:
    """`blank` with its threshold at each of these points, which are measured outwards."""
    return (replace(blank, threshold=blank.direction * start + 0) for start in starts)


def _first_that_fits(candidates: Iterable[AnyTail], calibration: Calibration) -> AnyTail | None:
    for candidate in candidates:
        with suppress(InfeasibleError):
            return calibration.fit(candidate)
    return None


def _shortcomings(tail: AnyTail, needs: list[Need], obstacle: str) -> tuple[str, ...]:
    """A note on the first need that the tail does not meet, if there is one."""
    unmet = [need for need in needs if not need.met_by(tail)]
    if not unmet:
        return ()
    note = f"The threshold could not move further in, because {obstacle}. So {unmet[0].shortcoming}."
    if len(unmet) > 1:
        note += f" In all, {len(unmet):,} of the payoffs and quantiles are affected."
    return (note,)
