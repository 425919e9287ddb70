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
from typing import NamedTuple

from lpbound.base.numbers import Rational
from lpbound.core.results.bound import Bound
from lpbound.core.results.worst_case import WorstCase

# The search ends once the crossing is known to this share of its distance from the threshold.
_TOLERANCE = 2e-9
# With nothing known further out, a step multiplies the distance by at most this, out to this many scales.
_LEAP, _FARTHEST = 64.0, 2.0**60
# Enough for bisection alone.
_SOLVES = 120
# The step of the difference that gives the residual's slope, as a share of the distance.
_STEP = 1e-6
# The shape of the Pareto curve through two points is kept within this, as two far points may not belong together.
_WILDEST_SHAPE = 2.0


class _Probe(NamedTuple):
    """The bound at a point, and minus its slope there."""

    x: Rational
    value: float
    fall: float


@dataclass
class Search:
    """Positions are measured outwards. `breaks` are where the bound may jump."""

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
        probes: list[_Probe] = []
        x = self.start if inner else self._clipped(max(self.seen, default=-math.inf))
        while len(probes) < _SOLVES and x < math.inf and all(x != probe.x for probe in probes):
            bound = solve(x)
            probes.append(_Probe(x=x, value=bound.value, fall=_fall(bound, x)))
            if math.isfinite(bound.witness):
                self.seen.append(float(self.start) + quantile_distance(bound.worst_case, float(self.p)))
            above = bound.value > self.p
            near, far = (x, far) if above else (near, x)
            # No bound can put the inner end beyond the quantile of a tail that fits, nor the outer end short of one.
            low = near if inner else min(max([near, *self.seen]), far)
            high = max(min([far, *self.seen]), near) if inner else far
            newton = self._newton(probes, inner=inner)
            if above == inner:
                safe = x, bound
                if abs(newton - x) <= self._slack(x):
                    break
            if low == math.inf or far == self.start or (safe and high - low <= self._slack(safe[0])):
                break
            x = self._next(newton, low, high, probes, inner=inner)
        return safe

    def _slack(self, x: Rational) -> float:
        return max(_TOLERANCE * float(x - self.start), 2 * math.ulp(float(x)))

    def _clipped(self, x: Rational) -> Rational:
        return min(max(x, self.start), self.end)

    def _newton(self, probes: list[_Probe], *, inner: bool) -> float:
        """Where a generalised Pareto curve with the last value and slope reaches p. NaN if the bound is flat.

        Along such a curve, value/fall is linear in x, and its slope is the curve's shape.
        """
        sloping = [probe for probe in probes if probe.fall > 0 and probe.value > 0]
        if not sloping or sloping[-1] is not probes[-1]:
            return math.nan
        last, distance = probes[-1], float(probes[-1].x - self.start)
        length = last.value / last.fall
        if len(sloping) > 1:
            before = sloping[-2]
            shape = (length - before.value / before.fall) / float(last.x - before.x)
        else:
            # A lower bound ends like a parabola, and an upper one goes on like a power of the distance.
            shape = -0.5 if inner else length / distance if distance else 0.0
        shape = min(max(shape, -_WILDEST_SHAPE), _WILDEST_SHAPE)
        ratio = math.log(last.value / float(self.p))
        step = length * (math.expm1(shape * ratio) / shape if shape else ratio)
        return float(last.x) + min(step, _LEAP * max(distance, self.scale))

    def _next(
        self, newton: float, low: Rational, high: Rational, probes: list[_Probe], *, inner: bool
    ) -> Rational:
        """Newton's point if it is of use; else a break, an untried end, or the middle."""
        tried, safe_way = {probe.x for probe in probes}, -1 if inner else 1
        if not math.isnan(newton):
            within = min(max(newton, low), high)
            # Aim just past the crossing, so as to end on the safe side.
            aimed = self._clipped(within + safe_way * self._slack(within) / 4)
            if within not in tried and aimed not in tried:
                return aimed
        breaks = [b for b in self.breaks if low <= b <= high and b not in tried]
        if breaks:
            return _likeliest(breaks, probes, float(self.p))
        if high == math.inf:
            distance = max(_LEAP * float(low - self.start), self.scale)
            return float(self.start) + distance if distance <= _FARTHEST * self.scale else math.inf
        safe_end = low if inner else high
        if safe_end not in tried:
            return safe_end
        beside = safe_end - safe_way * self._slack(safe_end) / 2
        if safe_end in self.breaks and beside not in tried:
            return beside  # the bound may jump right there
        nearer, farther = float(low - self.start), float(high - self.start)
        middle = math.sqrt(nearer * farther) if 0 < 4 * nearer < farther else (nearer + farther) / 2
        return self._clipped(float(self.start) + middle)


def _likeliest(breaks: list[Rational], probes: list[_Probe], p: float) -> Rational:
    """The break nearest to where an exponential through the last two bounds reaches p; or else the middle one."""
    last = [probe for probe in probes if probe.value > 0][-2:]
    if len(last) < 2 or last[0].value == last[1].value:
        return breaks[len(breaks) // 2]
    share = math.log(p / last[0].value) / math.log(last[1].value / last[0].value)
    guess = float(last[0].x) + share * float(last[1].x - last[0].x)
    return min(breaks, key=lambda b: abs(float(b) - guess))


def _fall(bound: Bound, x: Rational) -> float:
    """Minus the slope of the bound in x: the worst case's density there, and the price of a ramp that ends there."""
    worst, k = bound.worst_case, bound.worst_case.order
    distance = float(x - worst.direction * worst.threshold)
    step = _STEP * distance
    ramps = [(float(s), mass) for s, mass in zip(worst.lengths, worst.masses, strict=True)]
    fall = sum(k * mass / s * (1 - distance / s) ** (k - 1) for s, mass in ramps if k and s > distance + step)
    # With fewer than two integrations such a ramp moves with x, against the slope of the residual.
    weight = sum(mass / s**k for s, mass in ramps if k < 2 and abs(s - distance) < step)
    if weight:
        side = 1 if bound.sense == "upper" else -1
        first, second = bound.certificate.residual(
            [worst.direction * (float(x) + side * j * step) for j in (1, 2)]
        )
        fall += weight * (first - second) / step
    return float(fall)


def quantile_distance(worst: WorstCase, p: float) -> float:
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
