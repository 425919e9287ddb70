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
from functools import partial
from typing import Generic

import numpy as np

from lpbound.base.checks import Floats, probability, sequence
from lpbound.base.digits import percent
from lpbound.base.errors import InfeasibleError, LpboundWarning
from lpbound.base.numbers import Rational, exact_number, simplest_type
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import solve
from lpbound.core.facts.tail import AnyTail, TailFacts, shape_name
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.payoffs.properties import pays_outside
from lpbound.data.band import Limits
from lpbound.data.calibration import Calibration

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

    @property
    def shortcoming(self) -> str:
        """What is lost if it is not met."""
        if self.mass is None:
            return f"the bounds leave out a part of {self.subject}"
        return f"{self.subject} may lie short of the threshold"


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
            payoffs=tuple(as_payoff(each, "Each of payoffs") for each in sequence(listed_payoffs, "payoffs")),
            levels=tuple(exact_number(level, "Each of levels") for level in listed_levels),
        )

    def needs(self, ordered: Floats, limits: Limits, direction: int) -> list[Need]:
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


def _payoff_start(payoff: Payoff, ordered: Floats, direction: int) -> Rational:
    """The outermost break or observation short of which the payoff is zero, or −∞ if there is none."""
    breaks = payoff.breaks if isinstance(payoff, Piecewise) else payoff.breakpoints
    observed = ordered[:: 1 + len(ordered) // _LANDMARKS].tolist()
    landmarks = sorted({*observed, *(simplest_type(direction * point) for point in breaks)})
    if pays_outside(payoff, direction * landmarks[0], direction) is None:
        first_too_far = _first_payment(payoff, np.array(landmarks, dtype=float), direction)
    else:
        first_too_far = bisect_left(landmarks, True, key=partial(_pays_short_of, payoff, direction))
    return landmarks[first_too_far - 1] if first_too_far else -math.inf


def _pays_short_of(payoff: Payoff, direction: int, x: Rational) -> bool:
    return bool(pays_outside(payoff, direction * x, direction))


def _first_payment(payoff: Payoff, landmarks: Floats, direction: int) -> int:
    """The first landmark at which, or just short of which, a callable is seen not to be zero."""
    pays = np.nan_to_num(payoff(direction * landmarks)) != 0
    middles = landmarks[:-1] / 2 + landmarks[1:] / 2
    pays[1:] |= np.nan_to_num(payoff(direction * middles)) != 0
    return int(pays.argmax()) if pays.any() else len(landmarks)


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
