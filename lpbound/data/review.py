"""Answers from data, held against the sample itself.

A false shape gives a narrow and wrong range, and the nearer the sample comes to refuting the shape, the narrower.
So an answer is doubted if the limits of 50% confidence rule the shape out, or if it leaves out the sample's own value.
The doubt gives the range that assumes no shape. An answer is also doubted if it is about values beyond a cap.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import UnboundedError
from lpbound.base.numbers import Rational, percent
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.constraint import Constraint
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import TailFacts, require_tail, shape_name
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import expectation_of, is_level_from, parts_of
from lpbound.core.results.bound import Bound
from lpbound.data.calibration import DOUBTFUL_CONFIDENCE, Calibration
from lpbound.data.piles import Pile
from lpbound.questions.bounds import solve
from lpbound.questions.quantiles import quantile_bounds, shortfall_bound
from lpbound.wording import review as wording
from lpbound.wording.remark import Remark

#: The lower and the upper end.
Ends: TypeAlias = tuple[float, float]

# The sample's own value counts only if so many observations make it up.
_LEAST_REACHED = 10
# That of an expectation is outside the bounds if it passes them by this share.
_OUTSIDE = 0.01
# A level such as 0.9 is a float a little off, by far less than this. The sample's quantile is that of the decimal.
_DECIMAL_SLACK = 2.0**-50
# A range with no shape is shown to five digits.
_RTOL = 1e-7


@dataclass(frozen=True, eq=False)
class Review:
    calibration: Calibration
    #: Those of the tail's moments that came from the sample.
    constraints: tuple[Constraint, ...]
    pile: Pile | None
    #: The policy limits at which values pile up, measured outwards.
    limits: Sequence[float]
    #: Whether the shape is in doubt, for each form of tail that has been asked about.
    _doubtful: dict[object, bool] = field(default_factory=dict)

    # The ranges that assume no shape.

    def without_shape(self, facts: Facts) -> TailFacts:
        """From the same threshold, and with the facts that were stated beside the sample."""
        tail = require_tail(facts)
        blank = replace(tail, shape="any", density=None, slope=None, moments=(), source=None)
        stated = [fact for fact in tail.moments if fact not in self.constraints]
        return self.calibration.limits.constrain(blank).with_moments(*stated)

    def range_of_payoff(self, payoff: Payoff, facts: Facts) -> Ends:
        tail = self.without_shape(facts)

        def side(sense: Sense) -> float:
            try:
                return solve(payoff, tail, sense, options_of(tail, rtol=_RTOL)).value
            except UnboundedError:
                return sign_of(sense) * math.inf

        return side("lower"), side("upper")

    def range_of_quantile(self, level: Rational, facts: Facts) -> Ends:
        found = quantile_bounds(level, self.without_shape(facts), rtol=_RTOL)
        return found.lower, found.upper

    def range_of_shortfall(self, level: Rational, facts: Facts) -> Ends:
        return _outer_end_only(shortfall_bound(level, self.without_shape(facts), rtol=_RTOL).value, facts)

    # The doubts.

    def on_facts(self, facts: Facts) -> list[Remark]:
        """For many answers at once."""
        evidence = self._against_shape(facts)
        doubts = [] if evidence is None else [wording.doubtful_shape(self._shape(facts), evidence)]
        return doubts + self._on_cap(self.cap_short_of(facts.direction * math.inf, facts), "each answer")

    def on_bound(self, bound: Bound) -> list[Remark]:
        payoff, facts, sign = bound.payoff, bound.tail, sign_of(bound.sense)
        name = expectation_of(payoff) if bound.covers_all else facts.quantity(payoff)
        cap = self.cap_under(payoff, facts)
        own = self._own_expectation(payoff, facts) if cap is None else None
        is_outside = own is not None and sign * (own - bound.value) > _OUTSIDE * max(
            abs(own), abs(bound.value)
        )
        doubts = self._doubts(
            name, facts, own if is_outside else None, lambda: self.range_of_payoff(payoff, facts)
        )
        if is_outside and self.calibration.rounding.resolution and facts.order and bound.value == 0:
            doubts = [wording.only_by_rounding(doubts[0])]
        return doubts + self._on_cap(cap, name)

    def on_quantile(self, level: Rational, facts: Facts, lower: float, upper: float) -> list[Remark]:
        ordered, name = self.calibration.ordered, f"the {percent(level)} quantile"
        cap = self.cap_short_of(upper if facts.side == "upper" else lower, facts)
        beyond = count_beyond(level, len(ordered))
        own = ordered[-1 - beyond]
        least, most = sorted(facts.direction * end for end in self.calibration.rounding.enclose(ordered, own))
        is_capped = beyond < self.calibration.open_ranks and self._pile_at_endpoint(facts) is None
        is_outside = (most < lower or least > upper) and beyond >= _LEAST_REACHED and not is_capped
        seen = facts.direction * own if is_outside else None
        return self._doubts(name, facts, seen, lambda: self.range_of_quantile(level, facts)) + self._on_cap(
            cap, name
        )

    def on_shortfall(self, level: Rational, facts: Facts, value: float) -> list[Remark]:
        ordered, name = self.calibration.ordered, f"the {percent(level)} expected shortfall"
        if math.isinf(value):
            return []
        beyond = count_beyond(level, len(ordered))
        quantile = ordered[-1 - beyond]
        excess = ordered.beyond(quantile)
        own = quantile + excess.total(excess.values - quantile) / (float(1 - Fraction(level)) * len(ordered))
        least = own - self.calibration.rounding.resolution
        seen = facts.direction * own if least > facts.direction * value and beyond >= _LEAST_REACHED else None
        doubts = self._doubts(name, facts, seen, lambda: self.range_of_shortfall(level, facts))
        return doubts + self._on_cap(self.cap_short_of(facts.direction * math.inf, facts), name)

    def _doubts(
        self, name: str, facts: Facts, outside: float | None, free: Callable[[], Ends]
    ) -> list[Remark]:
        """`outside` is the sample's own value, if the answer leaves it out. `free` gives the range with no shape."""
        evidence = self._against_shape(facts)
        if evidence is None and outside is None:
            return []
        low, high = free()
        if evidence is None and outside is not None:
            if not (facts.order and low <= outside <= high):
                return [wording.doubtful_facts(name, outside)]
            evidence = wording.own_value(outside)
        return [wording.doubtful_answer(self._shape(facts), str(evidence), name, low, high)]

    def _against_shape(self, facts: Facts) -> str | None:
        """What speaks against it, whatever is asked."""
        if not facts.order:
            return None
        if (pile := self._pile_at_endpoint(facts)) is not None:
            return wording.pile_at_endpoint(pile.count, facts.direction * pile.value)
        if any(limit > facts.rays[0].start for limit in self.limits):
            return wording.PILES_AT_LIMITS
        tail = require_tail(facts)
        form = tail.threshold, tail.order, tail.endpoint
        if form not in self._doubtful:
            self._doubtful[form] = self.calibration.is_doubtful(tail)
        return wording.contradicted(DOUBTFUL_CONFIDENCE) if self._doubtful[form] else None

    def _shape(self, facts: Facts) -> str:
        return wording.shape(shape_name(facts.order), float(facts.origin))

    def _own_expectation(self, payoff: Payoff, facts: Facts) -> float | None:
        """Over the tail. None if the sample has barely reached the payoff."""
        ordered, means = self.calibration.ordered, []
        inside = ordered.beyond(float(facts.rays[0].start), inclusive=True)
        for f in parts_of(payoff):
            with np.errstate(all="ignore"):
                terms = f.values(facts.direction * inside.values) if len(inside) else np.zeros(0)
                if inside.total(terms != 0) < _LEAST_REACHED or not np.isfinite(terms).all():
                    return None
                means.append(inside.total(terms) / len(ordered))
        return means[0] if len(means) == 1 else means[0] / means[1] if means[1] else None

    # What an answer is about, where values pile up.

    @property
    def censored(self) -> int:
        """How many of the outermost observations were plainly cut at a cap."""
        return self.pile.open_ranks if self.pile is not None and self.pile.is_plain else 0

    def _pile_at_endpoint(self, facts: Facts) -> Pile | None:
        is_there = self.pile is not None and self.pile.is_plain and self.pile.value >= facts.rays[0].end
        return self.pile if is_there else None

    def cap_short_of(self, x: float, facts: Facts) -> float | None:
        """The cap, if values were plainly cut at one and x lies beyond it."""
        if self.pile is None or not self.pile.is_plain or self.limits or self._pile_at_endpoint(facts):
            return None
        margin = self.calibration.rounding.resolution
        return facts.direction * self.pile.value if facts.direction * x > self.pile.value + margin else None

    def cap_under(self, payoff: Payoff, facts: Facts) -> float | None:
        """The cap, if values were plainly cut at one and the payoff tells those beyond it apart."""
        cap = self.cap_short_of(facts.direction * math.inf, facts)
        outwards = map(facts.rays[0].view, parts_of(payoff))
        return None if cap is None or all(is_level_from(f, facts.direction * cap) for f in outwards) else cap

    def _on_cap(self, cap: float | None, name: str) -> list[Remark]:
        if cap is None:
            return []
        return [
            wording.blind_to_cap(cap) if self.calibration.method == "kde" else wording.beyond_cap(name, cap)
        ]

    def scope(self, facts: Facts, cap: float | None) -> str:
        """The words that an answer's headline needs, given the cap that it goes beyond; or none."""
        if self.limits or (cap is not None and self.calibration.method == "kde"):
            return wording.AS_RECORDED
        if facts.order and (pile := self._pile_at_endpoint(facts)):
            return wording.without_pile(facts.direction * pile.value)
        return "" if cap is None else wording.before_cap(cap)


def count_beyond(level: Rational, size: int) -> int:
    """How many of so many observations lie beyond their own quantile at this level."""
    return min(math.floor(size * (float(1 - Fraction(level)) + _DECIMAL_SLACK)), size - 1)


def _outer_end_only(value: float, facts: Facts) -> Ends:
    return (-math.inf, value) if facts.side == "upper" else (value, math.inf)
