"""Where the tail of a sample begins: by default, further out if the shape needs it, further in if the question does.

The exact method's limits hold together for every threshold, so choosing one from the sample or from the question
costs no confidence. What changes is the assumption: the shape must hold from the chosen threshold on.
Positions here are measured outwards: a lower tail's are negated.
"""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats, probability, sequence
from lpbound.base.errors import InfeasibleError, LpboundWarning
from lpbound.base.numbers import Rational, exact_number, percent, simplest_type
from lpbound.core.engine.options import options_of
from lpbound.core.facts.tail import AnyTail, TailFacts, shape_name
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.payoffs.properties import is_nonzero_outside
from lpbound.data.band import Limits
from lpbound.data.calibration import Calibration
from lpbound.data.ordered import Ordered
from lpbound.questions.bounds import solve
from lpbound.wording import thresholds as wording
from lpbound.wording.remark import Remark

# About this many observations serve as the points at which a payoff may be found to start.
_LANDMARKS = 1000

# Where the shape rules out a threshold, the next one tried has this share of the sample fewer beyond it.
_STOP_SHARE = 0.05


@dataclass(frozen=True)
class Need:
    """`subject` is answered in full from a threshold at `start` or further in. At −∞, that lies in the body."""

    subject: str
    start: Rational
    #: For a quantile, the mass that the tail must be known to exceed.
    mass: Fraction | None = None

    def met_by(self, tail: TailFacts) -> bool:
        if self.mass is None:
            return tail.direction * tail.threshold <= self.start
        # The shape can imply more mass than the tail states.
        return (
            tail.mass_range[0] > self.mass
            or solve(power(0), tail, "lower", options_of(tail)).value > self.mass
        )


@dataclass(frozen=True)
class Question:
    """The payoffs and the quantile levels that a tail is made for."""

    payoffs: tuple[Payoff, ...]
    levels: tuple[Rational, ...]

    @staticmethod
    def of(payoffs: Iterable[PayoffLike] | PayoffLike, levels: Iterable[Rational] | Rational) -> Question:
        """From a caller's arguments. A single item stands for a list of one."""
        listed_payoffs = [payoffs] if isinstance(payoffs, str) or callable(payoffs) else payoffs
        listed_levels = sequence(levels if isinstance(levels, Iterable) else [levels], "levels")
        for level in listed_levels:
            probability(level, "Each of levels")
        return Question(
            payoffs=tuple(
                as_quantity(each, "Each of payoffs") for each in sequence(listed_payoffs, "payoffs")
            ),
            levels=tuple(exact_number(level, "Each of levels") for level in listed_levels),
        )

    def needs(self, ordered: Ordered, limits: Limits, direction: int) -> list[Need]:
        """What each payoff and level needs, the most demanding first."""
        needs = [
            Need(subject=f"the payoff {payoff.label}", start=_payoff_start(payoff, ordered, direction))
            for payoff in self.payoffs
        ]
        for level in self.levels:
            mass = 1 - Fraction(level)
            start = max((x for x, floor in limits.floors.items() if floor > mass), default=-math.inf)
            needs.append(Need(subject=f"the {percent(level)} quantile", start=start, mass=mass))
        return sorted(needs, key=lambda need: need.start)


def _payoff_start(payoff: Payoff, ordered: Ordered, direction: int) -> Rational:
    """The outermost break or observation short of which the payoff is zero, or −∞ if there is none."""
    breaks = payoff.breaks if isinstance(payoff, Piecewise) else payoff.breakpoints
    observed = ordered.every(1 + len(ordered) // _LANDMARKS)
    landmarks = sorted({*observed, *(simplest_type(direction * point) for point in breaks)})
    if is_nonzero_outside(payoff, direction * landmarks[0], direction) is None:
        first_too_far = _first_nonzero(payoff, np.array(landmarks, dtype=float), direction)
    else:
        first_too_far = bisect_left(
            landmarks, True, key=lambda x: bool(is_nonzero_outside(payoff, direction * x, direction))
        )
    return landmarks[first_too_far - 1] if first_too_far else -math.inf


def _first_nonzero(payoff: Payoff, landmarks: Floats, direction: int) -> int:
    """The first landmark at which, or just short of which, a callable is seen not to be zero."""
    nonzero = np.nan_to_num(payoff(direction * landmarks)) != 0
    middles = landmarks[:-1] / 2 + landmarks[1:] / 2
    nonzero[1:] |= np.nan_to_num(payoff(direction * middles)) != 0
    return int(nonzero.argmax()) if nonzero.any() else len(landmarks)


def default_threshold(ordered: Ordered, endpoint: float) -> float:
    """Where the outer tenth of a sample sorted outwards begins, or the last value short of the endpoint.

    That lies past the inflection point of the normal, gamma and lognormal densities in common use,
    and the bound gains little from a lower threshold.
    """
    rank = max(len(ordered) // 10, 2)
    short_of_endpoint = ordered.position_of(endpoint)
    return ordered[max(min(len(ordered) - rank, short_of_endpoint - 1), 0)]


def at_given_threshold(blank: AnyTail, calibration: Calibration) -> tuple[AnyTail, list[Remark]]:
    """`blank` calibrated where it begins, and notes. If the sample contradicts it, the error names a better place."""
    try:
        tail = calibration.fit(blank)
    except InfeasibleError as error:
        moved = _moved_out(blank, calibration, error)
        advice = f"It does not from threshold {moved.threshold!r} on. Use that, or a weaker shape."
        raise InfeasibleError(f"{error} {advice}", error.conflict, error.certificate) from None
    is_empty = calibration.method == "exact" and not calibration.exceedances(tail)
    return tail, [wording.NOT_REACHED] if is_empty else []


def choose_threshold(
    blank: AnyTail, calibration: Calibration, question: Question
) -> tuple[AnyTail, list[Remark]]:
    """`blank`, moved from the default threshold as the shape and the question call for, and notes on why."""
    needs = question.needs(calibration.ordered, calibration.limits, blank.direction)
    try:
        tail = calibration.fit(blank)
    except InfeasibleError as error:
        tail, finding = _moved_out(blank, calibration, error), calibration.contradiction(blank)
        warnings.warn(wording.moved_out(finding, float(tail.threshold)), LpboundWarning, stacklevel=3)
        chosen = _chosen(tail, calibration, wording.past_contradiction(finding))
        return tail, [chosen, *_shortcomings(tail, needs, wording.CONTRADICTED)]
    if unmet := [need for need in needs if not need.met_by(tail)]:
        return _moved_in(tail, blank, calibration, unmet)
    return tail, [_chosen(tail, calibration, wording.USUAL)]


def _moved_out(blank: AnyTail, calibration: Calibration, error: InfeasibleError) -> AnyTail:
    """The tail from the next order statistic at which the shape fits. Kernel estimates never move."""
    if calibration.method == "kde":
        raise error
    start, end = blank.direction * blank.threshold, blank.direction * blank.endpoint
    further = _starting_at(blank, calibration.limits.points_between(start, end))
    moved = _first_that_fits(further, calibration)
    if moved is None:
        advice = "No threshold short of the endpoint mends that: move the endpoint, or weaken the shape."
        raise InfeasibleError(f"{error} {advice}", error.conflict, error.certificate) from None
    return moved


def _moved_in(
    usual: AnyTail, blank: AnyTail, calibration: Calibration, needs: list[Need]
) -> tuple[AnyTail, list[Remark]]:
    """The tail from as far in as the first of `needs` asks, or as the median and the shape allow."""
    direction, ordered = blank.direction, calibration.ordered
    default, median = direction * blank.threshold, ordered[len(ordered) // 2]
    target = max(needs[0].start, median)
    candidates = _starting_at(blank, _stops(ordered, target, default, needs))
    allowed = (candidate for candidate in candidates if calibration.allows_shape(candidate, float(default)))
    tail = _first_that_fits(allowed, calibration)
    reached = default if tail is None else direction * tail.threshold

    ruled_out = float(direction * target) if reached > target else None
    reason, obstacle = wording.reason_and_obstacle(
        needs[0].subject, ruled_out=ruled_out, past_median=needs[0].start < median
    )
    if tail is None:
        return usual, [_chosen(usual, calibration, wording.USUAL), *_shortcomings(usual, needs, obstacle)]
    moved = wording.moved_in(float(blank.threshold), shape_name(tail.order) if tail.order else None)
    return tail, [_chosen(tail, calibration, reason), moved, *_shortcomings(tail, needs, obstacle)]


def _stops(ordered: Ordered, target: Rational, default: Rational, needs: list[Need]) -> list[Rational]:
    """The thresholds to try, from the target outwards: evenly spaced ranks, and where the lesser needs start."""
    observed = ordered.every(max(int(_STOP_SHARE * len(ordered)), 1))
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


def _chosen(tail: TailFacts, calibration: Calibration, reason: str) -> Remark:
    return wording.chosen(
        float(tail.threshold), calibration.exceedances(tail), len(calibration.ordered), reason
    )


def _shortcomings(tail: TailFacts, needs: list[Need], obstacle: str) -> list[Remark]:
    """A note on the first need that the tail does not meet, if there is one."""
    unmet = [need for need in needs if not need.met_by(tail)]
    if not unmet:
        return []
    return [
        wording.too_far_out(obstacle, unmet[0].subject, len(unmet), is_quantile=unmet[0].mass is not None)
    ]
