"""How far in the threshold must lie for the payoffs and quantiles that are asked about.

Positions here are measured outwards: a lower tail's are negated.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from lpbound.base.checks import Floats, probability, sequence
from lpbound.base.digits import percent
from lpbound.base.numbers import Rational, exact_number, simplest_type
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import solve
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.payoffs.properties import pays_outside
from lpbound.data.order_statistics import Limits

# About this many observations serve as the points at which a payoff may be found to start.
_LANDMARKS = 1000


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
