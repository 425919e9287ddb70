"""The lengths that a problem brings with it, so that results do not depend on units."""

from __future__ import annotations

import math
from fractions import Fraction

from lpbound.envelope.types import Domain
from lpbound.model.numbers import is_finite, round_down, round_up, to_float
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.tail import TailFacts

# The least mass gives lengths of its own when it is this share of the most: clearly less, but not next to nothing.
_DISTINCT_MASS = (1e-9, 1e-3)
# Lengths further than this factor from the most typical one come from limits that say nothing.
_SPREAD = 1e12


def natural_lengths(tail: TailFacts) -> list[float]:
    """The lengths of the single ramps that meet two of mass, density and slope; the most typical first."""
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


def domain_of(functions: list[Payoff], tail: TailFacts, effort: int) -> Domain:
    """Where the payoff and the moment functions, as seen moving outwards, are to be enclosed.

    A saved certificate does not hold its domain, so a change here must keep old ones opening.
    """
    start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
    start, end = round_down(start), round_up(end) if is_finite(end) else math.inf
    lengths = natural_lengths(tail) or _moment_lengths(functions[1:], tail, start)
    length = lengths[0] if lengths else _middle_break(functions, start)
    scale = min(length / max(tail.order, 1), end - start)
    power_of_two = math.ldexp(1.0, min(round(math.log2(max(scale, math.ulp(0.0)))), 1023))
    return Domain(start=start, end=end, order=tail.order, scale=power_of_two, effort=effort)


def moment_sizes(tail: TailFacts) -> list[float]:
    """The most that each moment function can be on average, by its limits; infinite if they do not say."""
    mass = tail.mass_range[1]
    sizes = []
    for limits in (limits for moment in tail.moments for limits in moment.limits):
        largest = max((abs(to_float(end)) for end in limits if is_finite(end)), default=0.0)
        sizes.append(largest / mass if largest and mass else math.inf)
    return sizes


def _moment_lengths(functions: list[Payoff], tail: TailFacts, start: float) -> list[float]:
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
