"""Where a bound on the probability beyond x crosses a given probability p.

That bound falls as x moves out. Each solve gives its value and, by the envelope theorem, its slope, so Newton's
method applies. Each also gives a tail that fits, whose own quantile limits the search from one side.
Everything here is a guess in floats: only the bounds themselves prove anything.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from lpbound.model.numbers import Rational, simplest_type
from lpbound.results.bound import Bound
from lpbound.results.worst_case import WorstCase

# The search ends once the crossing is known to this share of its distance from the threshold.
_TOLERANCE = 2e-9
# With nothing known further out, a step multiplies the distance by at most this, out to this many scales.
_LEAP, _FARTHEST = 64.0, 2.0**60
# Enough for bisection alone.
_SOLVES = 120
# The step of the difference that gives the residual's slope, as a share of the distance.
_STEP = 1e-6


@dataclass
class Search:
    """Positions are measured outwards. `solve` gives the bound at one; `breaks` are where it may jump."""

    p: Fraction
    start: Rational
    end: Rational
    scale: float
    breaks: list[Rational]
    #: The quantiles of the tails that have been seen to fit; −∞ where that is short of the threshold.
    seen: list[float] = field(default_factory=list)

    def crossing(self, solve: Callable[[Rational], Bound], *, inner: bool) -> tuple[Rational, Bound] | None:
        """The best point found at which the bound is on the safe side of p: above it if `inner`, else not."""
        near, far = self.start, self.end  # the crossing lies between them
        safe: tuple[Rational, Bound] | None = None
        tried: set[Rational] = set()
        x = self.start if inner else self._clipped(max(self.seen, default=-math.inf))
        for _ in range(_SOLVES):
            if x == math.inf or x in tried:
                break
            bound = solve(x)
            tried.add(x)
            if math.isfinite(bound.witness):
                self.seen.append(float(self.start) + _quantile_distance(bound.worst_case, float(self.p)))
            above = bound.value > self.p
            near, far = (x, far) if above else (near, x)
            if above == inner:
                safe = x, bound
            # No bound can put the inner end beyond the quantile of a tail that fits, nor the outer end short of one.
            low = near if inner else min(max(near, *self.seen, -math.inf), far)
            high = max(min(far, *self.seen, math.inf), near) if inner else far
            newton = self._newton(bound, x)
            if low == math.inf or (x == self.start and not above):
                break
            if safe is not None and (
                high - low <= self._slack(safe[0]) or (above == inner and abs(newton - x) <= self._slack(x))
            ):
                break
            x = self._next(newton, low, high, tried, inner=inner)
        return safe

    def _slack(self, x: Rational) -> float:
        return max(_TOLERANCE * float(x - self.start), 2 * math.ulp(float(x)))

    def _clipped(self, x: Rational) -> Rational:
        return min(max(x, self.start), self.end)

    def _newton(self, bound: Bound, x: Rational) -> float:
        """Newton's step on logarithmic axes, where such bounds are nearly straight. NaN if the bound is flat."""
        distance, fall = float(x - self.start), _fall(bound, x)
        if not (fall > 0 and bound.value > 0):
            return math.nan
        ratio = math.log(bound.value / float(self.p))
        if not distance:
            return float(x) + ratio * bound.value / fall
        return float(self.start) + distance * math.exp(
            min(ratio * bound.value / (fall * distance), math.log(_LEAP))
        )

    def _next(
        self, newton: float, low: Rational, high: Rational, tried: set[Rational], *, inner: bool
    ) -> Rational:
        """Newton's point if it is of use; else a break, an untried end, or the middle."""
        safe_way = -1 if inner else 1
        if not math.isnan(newton):
            # Aim just past the crossing, so as to end on the safe side.
            aimed = min(max(newton, low), high)
            aimed = self._clipped(aimed + safe_way * self._slack(aimed) / 4)
            if (low < newton < high or (low if newton <= low else high) not in tried) and aimed not in tried:
                return aimed
        breaks = [b for b in self.breaks if low <= b <= high and b not in tried]
        if breaks:
            return breaks[len(breaks) // 2]
        if high == math.inf:
            distance = max(_LEAP * float(low - self.start), self.scale)
            return float(self.start) + distance if distance <= _FARTHEST * self.scale else math.inf
        safe_end = low if inner else high
        if safe_end not in tried:
            return safe_end
        if safe_end in self.breaks and not any(
            0 < abs(float(x - safe_end)) <= self._slack(safe_end) for x in tried
        ):
            return safe_end - safe_way * self._slack(safe_end) / 2  # the bound may jump right there
        nearer, farther = float(low - self.start), float(high - self.start)
        middle = math.sqrt(nearer * farther) if 0 < 4 * nearer < farther else (nearer + farther) / 2
        return simplest_type(self._clipped(float(self.start) + middle))


def _fall(bound: Bound, x: Rational) -> float:
    """Minus the slope of the bound in x."""
    worst = bound.worst_case
    outcome = worst.direction * float(x)
    if worst.order:
        return float(worst.pdf(outcome))
    # The atom beside x moves with it, and the dual prices that.
    distance = float(x - worst.direction * worst.threshold)
    step = _STEP * distance
    mass = sum(m for s, m in zip(worst.lengths, worst.masses, strict=True) if abs(s - distance) < step)
    if not mass:
        return 0.0
    side = 1 if bound.sense == "upper" else -1
    first, second = bound.certificate.residual([outcome + worst.direction * side * j * step for j in (1, 2)])
    return float(mass * (first - second) / step)


def _quantile_distance(worst: WorstCase, p: float) -> float:
    """The distance beyond which the tail has probability p. Infinite if more escapes; −∞ if it has no more in all."""
    left = p - worst.escaped_mass
    if left < 0:
        return math.inf
    ramps = [(float(s), mass) for s, mass in zip(worst.lengths, worst.masses, strict=True)]
    if sum(worst.masses) <= left:
        return -math.inf
    k = worst.order
    if k == 0:
        for s, mass in reversed(ramps):
            left -= mass
            if left < 0:
                return s
        return 0.0
    # The probability beyond t is convex in t, so Newton's method from 0 rises to the answer.
    t = 0.0
    for _ in range(_SOLVES):
        beyond = sum(mass * (1 - t / s) ** k for s, mass in ramps if s > t)
        density = sum(k * mass / s * (1 - t / s) ** (k - 1) for s, mass in ramps if s > t)
        if not density or t + (beyond - left) / density <= t:
            break
        t += (beyond - left) / density
    return t
