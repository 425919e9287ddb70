"""Searches along the whole line, for a family, which has no threshold to start from.

Everything here is a guess: only the bounds themselves prove anything.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.results.bound import Bound

# A search ends once its point is known to this share of its distance from the origin, plus the scale.
_TOLERANCE = 2e-10
# Steps away from the origin grow by this factor, out to this many scales.
_STRIDE, _FARTHEST = 4, 2**60
# Enough for bisection alone.
_SOLVES = 120


@dataclass(frozen=True)
class Line:
    """The outcomes run from `low` to `high`. `breaks` are where a bound may jump."""

    origin: Rational
    low: Rational
    high: Rational
    scale: float
    breaks: list[Rational]
    integer: bool

    def steps(self, direction: int) -> Iterator[Rational]:
        """Points ever further from the origin, ending at the last outcome if there is one."""
        end = self.high if direction > 0 else self.low
        distance = Fraction(self.scale)
        while distance <= _FARTHEST * self.scale:
            x = self._on_grid(Fraction(self.origin) + direction * distance)
            if direction * x >= direction * end:
                yield end
                return
            yield x
            distance *= _STRIDE

    def crossing(
        self, solve: Callable[[Rational], Bound], p: Fraction, *, inner: bool
    ) -> tuple[Rational, Bound] | None:
        """A bound that falls with x passes p. The nearest point found at which it is above p if `inner`, else not."""
        solved: dict[Rational, Bound] = {}

        def excess(x: Rational) -> float:
            if x not in solved:
                solved[x] = solve(x)
            difference = float(Fraction(solved[x].value) - p)
            return difference or -math.ulp(0.0)  # a tie is not above

        first = min(max(self._on_grid(self.origin), self.low), self.high)
        is_above = excess(first) > 0
        passed = any((excess(x) > 0) != is_above for x in self.steps(1 if is_above else -1))
        if passed:
            self._narrow(excess, solved)
        safe = [x for x in solved if (excess(x) > 0) == inner]
        if not safe:
            return None
        best = max(safe) if inner else min(safe)
        return best, solved[best]

    def _narrow(self, excess: Callable[[Rational], float], solved: dict[Rational, Bound]) -> None:
        """Solve at points ever closer to the crossing, which lies between two that are solved already."""
        from scipy.optimize import brentq

        def bracket() -> tuple[Rational, Rational]:
            return max(x for x in solved if excess(x) > 0), min(x for x in solved if excess(x) < 0)

        left, right = bracket()
        while inside := [b for b in self.breaks if left < b < right]:
            excess(inside[len(inside) // 2])
            left, right = bracket()
        if self.integer:
            while right - left > 1:
                excess(self._on_grid((Fraction(left) + Fraction(right)) / 2))
                left, right = bracket()
        elif float(left) < float(right):
            distance = min(abs(float(end - self.origin)) for end in (left, right))
            # An end that is no float stands in for the float nearest to it.
            ends = {float(left): left, float(right): right}
            slack = _TOLERANCE * (distance + self.scale)
            brentq(lambda x: excess(ends.get(x) or x), *ends, xtol=slack, maxiter=_SOLVES, disp=False)

    def _on_grid(self, x: Rational) -> Rational:
        return simplest_type(Fraction(math.floor(x))) if self.integer else float(x)
