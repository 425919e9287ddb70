"""Where a bound on the probability beyond x crosses a given probability p.

The search runs along one ray of the facts, on which that bound falls. Each solve gives its value and, by the envelope
theorem, its slope, so Newton's method applies. Each also gives a distribution that fits, whose own quantile limits
the search from one side. Everything here is a guess in floats: only the bounds themselves prove anything.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from lpbound.base.checks import sign_of
from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.certificate.domains import typical_length
from lpbound.core.facts.facts import Facts, Ray, moment_functions
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.results.bound import Bound
from lpbound.core.results.worst_case import WorstCase

# The search ends once the crossing is known to this share of its distance from the origin.
_TOLERANCE = 2e-9
# A whole distribution's quantile may lie at the origin, so there it is this share of that distance plus the scale.
_WHOLE_TOLERANCE = 2e-10
# With nothing known further out, a step multiplies the distance by at most this.
_LEAP = 64.0
#: Beyond this many scales, a search goes on only while the bound still falls.
FARTHEST = 2.0**60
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


class Search:
    """Positions are measured outwards on the ray.

    A ray that runs against the side of the facts is searched as its mirror image. There the bound and p become
    1 less themselves, and the inner end of the quantile is the outer one.
    """

    def __init__(self, facts: Facts, ray: Ray, p: Fraction) -> None:
        self.facts = facts
        self.direction = ray.direction
        self.end = ray.end
        self.scale = typical_length(facts)
        #: −1 for a mirror image.
        self.sign = ray.direction * facts.direction
        self.p = p if self.sign > 0 else 1 - p
        #: The origin, or the integer next below it.
        self.start = self.sign * _whole(self.sign * ray.start, math.floor) if facts.integer else ray.start
        self.tolerance, self.least_distance = _TOLERANCE, 0.0
        if facts.threshold is None:
            self.tolerance, self.least_distance = _WHOLE_TOLERANCE, self.scale
        #: Where the bound may jump. It does so only with atoms, at the breaks of a constraint.
        self.breaks: list[Rational] = []
        if facts.order == 0 and not facts.integer:
            functions = [ray.view(f) for f in moment_functions(facts)]
            own = (b for f in functions for b in (f.breaks if isinstance(f, Piecewise) else f.breakpoints))
            self.breaks = sorted({simplest_type(b) for b in own if ray.start < b <= ray.end})
        #: The quantiles of the distributions that have been seen to fit; −∞ where that is short of the origin.
        self.seen: list[float] = []

    def crossing(self, solve: Callable[[Rational], Bound], *, inner: bool) -> Rational | None:
        """The best point found at which the bound is on the safe side of p: above it if `inner`, else not.

        That point, and those that `solve` takes, are measured towards the side of the facts.
        """
        inner = inner if self.sign > 0 else not inner
        near, far = self.start, self.end  # the crossing lies between them
        safe: Rational | None = None
        probes: list[_Probe] = []
        x = self.start if inner else self._clipped(max(self.seen, default=-math.inf))
        while len(probes) < _SOLVES and x < math.inf and all(x != probe.x for probe in probes):
            bound = solve(self.sign * x + 0)
            value = bound.value if self.sign > 0 else 1 - Fraction(bound.value)
            probes.append(_Probe(x=x, value=float(value), fall=self._fall(bound, x)))
            self._see(bound)
            above = value > self.p if self.sign > 0 else value >= self.p
            near, far = (x, far) if above else (near, x)
            # No bound can put the inner end beyond a quantile that was seen, nor the outer end short of one.
            low = near if inner else min(max([near, *self.seen]), far)
            high = max(min([far, *self.seen]), near) if inner else far
            newton = self._newton(probes, inner=inner)
            if above == inner:
                safe = x
                if abs(newton - x) <= self._slack(x):
                    break
            if low == math.inf or far == self.start or (safe is not None and high - low <= self._slack(safe)):
                break
            if high == math.inf and self._is_level_far_out(probes):
                break
            x = self._next(newton, low, high, probes, inner=inner)
            if self.facts.integer and x < math.inf:
                x = _whole(x, math.ceil if inner else math.floor)
        return None if safe is None else self.sign * safe + 0

    def _see(self, bound: Bound) -> None:
        """Note the quantile of the worst case, unless its masses are too rough to add up as they should."""
        worst, (least, most) = bound.worst_case, self.facts.mass_range
        total = sum(worst.masses) + worst.escaped_mass
        if math.isfinite(bound.witness) and least * (1 - _TOLERANCE) <= total <= most * (1 + _TOLERANCE):
            distance = _quantile_distance(worst.towards(self.direction), float(self.p))
            self.seen.append(self.direction * float(worst.threshold) + distance)

    def _is_level_far_out(self, probes: list[_Probe]) -> bool:
        is_far_out = float(probes[-1].x - self.start) > FARTHEST * self.scale
        return is_far_out and len(probes) > 1 and probes[-1].value >= (1 - _TOLERANCE) * probes[-2].value

    def _slack(self, x: Rational) -> float:
        if self.facts.integer:
            return 0.0
        return max(self.tolerance * (float(x - self.start) + self.least_distance), 2 * math.ulp(float(x)))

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
            return float(self.start) + distance if distance <= FARTHEST * self.scale else math.inf
        safe_end = low if inner else high
        if safe_end not in tried:
            return safe_end
        beside = safe_end - safe_way * self._slack(safe_end) / 2
        if safe_end in self.breaks and beside not in tried:
            return beside  # the bound may jump right there
        nearer, farther = float(low - self.start), float(high - self.start)
        middle = math.sqrt(nearer * farther) if 0 < 4 * nearer < farther else (nearer + farther) / 2
        return self._clipped(float(self.start) + middle)

    def _fall(self, bound: Bound, x: Rational) -> float:
        """Minus the bound's slope in x: the worst case's density there, and the price of a ramp that ends there."""
        if self.facts.integer:
            return 0.0
        worst, k = bound.worst_case.towards(self.direction), self.facts.order
        distance = float(x - self.start)
        step = _STEP * distance
        ramps = [(float(s), mass) for s, mass in zip(worst.lengths, worst.masses, strict=True)]
        # A vanishing ramp stands for an atom at the origin. Its density says nothing of the slope further out.
        beyond = distance + step if distance else _STEP * self.scale
        fall = sum(k * mass / s * (1 - distance / s) ** (k - 1) for s, mass in ramps if k and s > beyond)
        # With fewer than two integrations such a ramp moves with x, against the slope of the residual.
        weight = sum(mass / s**k for s, mass in ramps if k < 2 and abs(s - distance) < step)
        if weight:
            side, copies = self.sign * sign_of(bound.sense), len(self.facts.branches[0].directions)
            first, second = bound.certificate.residual(
                [self.direction * (float(x) + side * j * step) for j in (1, 2)]
            )
            fall += copies * weight * (first - second) / step
        return float(fall)


def _whole(x: Rational, rounding: Callable[[Rational], int]) -> Rational:
    return simplest_type(Fraction(rounding(x)))


def _likeliest(breaks: list[Rational], probes: list[_Probe], p: float) -> Rational:
    """The break nearest to where an exponential through the last two bounds reaches p; or else the middle one."""
    last = [probe for probe in probes if probe.value > 0][-2:]
    if len(last) < 2 or last[0].value == last[1].value:
        return breaks[len(breaks) // 2]
    share = math.log(p / last[0].value) / math.log(last[1].value / last[0].value)
    guess = float(last[0].x) + share * float(last[1].x - last[0].x)
    return min(breaks, key=lambda b: abs(float(b) - guess))


def quantile_of(bound: Bound, p: float) -> Rational:
    """The point beyond which the bound's worst case has probability p, measured towards the side of the facts.

    It is the origin if the point lies on no ray.
    """
    facts = bound.tail
    for ray in facts.rays:
        sign = ray.direction * facts.direction
        distance = _quantile_distance(bound.worst_case.towards(ray.direction), p if sign > 0 else 1 - p)
        if distance > 0:
            return sign * max(float(ray.start) + distance, ray.start)
    return facts.direction * facts.origin + 0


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
