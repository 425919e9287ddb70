"""The lengths that a problem brings with it, so that results do not depend on units."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, round_down, round_up, to_float
from lpbound.core.envelope.types import Domain
from lpbound.core.facts.facts import Facts, Ray
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.polynomials.polynomial import Polynomial

# The least mass gives lengths of its own when it is this share of the most: clearly less, but not next to nothing.
_DISTINCT_MASS = (1e-9, 1e-3)
# Lengths further than this factor from the most typical one come from limits that say nothing.
_SPREAD = 1e12
# Up to so many integers are listed one by one, if they are small enough for floats to hold them and their halves.
_LISTED, _WHOLE_FLOATS = 2000, 2.0**52
# The bulk reaches this many lengths. No power up to the 16th grows by more than the second number over its outer half.
_BULK, _STEEP, _HALVINGS = 8, 2.0**16, 60


def natural_lengths(tail: Facts) -> list[float]:
    """The lengths of the single ramps that meet two of mass, density and slope; the most typical first."""
    if not isinstance(tail, TailFacts):
        return []
    k, (least, most), densities = tail.order, tail.mass_range, tail.density_range
    steepest = -float(tail.slope or 0.0)
    if steepest and least:
        # No tail of this density and slope has less mass.
        least = max(least, densities[0] * (densities[0] / steepest) * (k - 1) / k)
    masses = [least, most] if _DISTINCT_MASS[0] * most <= least < _DISTINCT_MASS[1] * most else [most]
    lengths = [k * mass / density for mass in masses for density in reversed(densities) if density]
    if steepest:
        lengths += [math.sqrt(k * (k - 1) * mass / steepest) for mass in masses]
        lengths += [(k - 1) * density / steepest for density in densities]
    lengths = [s for s in lengths if 0 < s < math.inf]
    return [s for s in lengths if 1 / _SPREAD < s / lengths[0] < _SPREAD]


def domains_of(functions: list[list[Payoff]], tail: Facts, effort: int) -> tuple[Domain, ...]:
    """Where the payoff and the moment functions, as seen along each ray, are to be enclosed.

    A saved certificate does not hold its domains, so a change here must keep old ones opening.
    """
    if isinstance(tail, Family):
        # Envelopes of order 0 hold at every point, so they can be folded, and give the value at a mode.
        length, listed = _spread(functions, tail), _has_few_integers(tail)
        if not listed:
            length = _short_of_soaring(functions, tail, length)
        return tuple(replace(_domain(ray, 0, length, effort), integer=listed) for ray in tail.rays)
    (ray,), (own,) = tail.rays, functions
    start = round_down(ray.start)
    lengths = natural_lengths(tail) or _moment_lengths(own[1:], tail, start)
    length = lengths[0] if lengths else _middle_break(own, start)
    return (_domain(ray, tail.order, length / max(tail.order, 1), effort),)


def _domain(ray: Ray, order: int, length: float, effort: int) -> Domain:
    start, end = round_down(ray.start), round_up(ray.end) if is_finite(ray.end) else math.inf
    scale = min(length, end - start) or length
    power_of_two = math.ldexp(1.0, min(round(math.log2(max(scale, math.ulp(0.0)))), 1023))
    return Domain(start=start, end=end, order=order, scale=power_of_two, effort=effort)


def _spread(functions: list[list[Payoff]], family: Family) -> float:
    """How far the mass lies from the origin: by the moments if they say, and else by the breaks."""
    origin, lengths = Fraction(family.origin), []
    limits = [limit for moment in family.constraints for limit in moment.limits]
    for ray, (_, *own) in zip(family.rays, functions, strict=True):
        for f, (low, high) in zip(own, limits, strict=True):
            limit = high if is_finite(high) else low
            if isinstance(f, Piecewise) and f.degree and is_finite(limit):
                lengths += _lengths_that_use_up(f.right_of(ray.direction * origin), Fraction(limit))
    length = min((s for s in lengths if 0 < s < math.inf), default=None)
    if length is None:
        pairs = zip(family.rays, functions, strict=True)
        distances = sorted(
            b - float(ray.start) for ray, own in pairs for b in _breaks(own) if ray.start < b < ray.end
        )
        widths = [to_float(ray.end - ray.start) for ray in family.rays if is_finite(ray.end)]
        length = (distances[len(distances) // 2] if distances else max(widths, default=0.0)) or 1.0
    return max(length, 1.0) if family.integer else length


def _has_few_integers(family: Family) -> bool:
    low, high = family.outcomes
    return family.integer and max(-low, high) < _WHOLE_FLOATS and high - low <= _LISTED


def _short_of_soaring(functions: list[list[Payoff]], family: Family, length: float) -> float:
    """The length, halved while a function grows like an exponential over it. Its height would swamp all else."""
    enclosed = [
        (ray, f)
        for ray, own in zip(family.rays, functions, strict=True)
        for f in own
        if not isinstance(f, Piecewise)
    ]
    for _ in range(_HALVINGS):
        if not any(_soars(f, ray, length) for ray, f in enclosed):
            break
        length /= 2
    return length


def _soars(f: Payoff, ray: Ray, length: float) -> bool:
    """Whether f is far higher at the edge of the bulk than halfway there, and is still rising beyond."""
    start, room = float(ray.start), to_float(ray.end - ray.start)
    edge = min(_BULK * length, room)
    try:
        halfway, at_edge, beyond = np.abs(f(start + np.array([edge / 2, edge, min(2 * edge, room)])))
    except InputError:  # the envelope will say what is wrong
        return False
    return bool((at_edge > _STEEP * halfway > 0 or at_edge == math.inf) and beyond >= at_edge)


def _breaks(functions: list[Payoff]) -> list[float]:
    """A plain polynomial, such as the x in a formula, has a break only in name."""
    parts = [part for f in functions for part in (f.polynomial_steps if isinstance(f, Formula) else [f])]
    return [b for f in parts if f and not (isinstance(f, Piecewise) and f.unbroken) for b in f.breakpoints]


def _lengths_that_use_up(piece: Polynomial, limit: Fraction) -> list[float]:
    """The distance at which the highest term of a polynomial makes up what its value at 0 leaves of a limit."""
    if len(piece) < 2:
        return []
    return [to_float(abs((limit - piece[0]) / piece[-1])) ** (1 / (len(piece) - 1))]


def moment_sizes(tail: Facts) -> list[float]:
    """The most that each moment function can be on average, by its limits; infinite if they do not say."""
    mass = tail.mass_range[1]
    sizes = []
    for limits in (limits for moment in tail.constraints for limits in moment.limits):
        largest = max((abs(to_float(end)) for end in limits if is_finite(end)), default=0.0)
        sizes.append(largest / mass if largest and mass else math.inf)
    return sizes


def _moment_lengths(functions: list[Payoff], tail: Facts, start: float) -> list[float]:
    """In order, the distances at which one term of a polynomial would use up its moment."""
    mass = tail.mass_range[1]
    caps = [high for moment in tail.moments for _, high in moment.limits]
    lengths = []
    for f, cap in zip(functions, caps, strict=True):
        if mass and cap and isinstance(f, Piecewise) and f.degree and f.breaks[-1] <= start:
            piece = [to_float(c) for c in f.right_of(Fraction(start))]
            spare = abs(float(cap) / mass - piece[0]) if piece else 0.0
            lengths += [(spare / abs(c)) ** (1 / j) for j, c in enumerate(piece) if j and c]
    return sorted(s for s in lengths if 0 < s < math.inf)


def _middle_break(functions: list[Payoff], start: float) -> float:
    distances = sorted(b - start for f in functions for b in f.breakpoints if start < b < math.inf)
    return distances[len(distances) // 2] if distances else abs(start) or 1.0
