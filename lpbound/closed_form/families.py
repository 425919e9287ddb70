"""The one-parameter families of tails among which the closed form searches.

With mass β, density η and slope −ν, a convex tail is a law of ramp lengths X with E[X] = μ = η/ν and
E[X²] = σ = 2β/ν. Algorithm 1 of Lam and Mottet searches the laws on two points: `pairs`.

Algorithm 2 also searches over μ and σ in their intervals. Those searches are solved here in advance.
If h has a limit ≥ 0, spare mass can escape at no loss, so σ is at its high end. If h ≤ 0, H is concave,
so σ is at its low end or X is constant. With σ fixed and μ at neither end, the optimum is the concave
hull of y ↦ H(√y). Its derivative, half the running average of h, rises and then falls, so the hull
touches it at one point, or at one point and 0. What remains are the corners of the box, and `singles`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.closed_form.means import RampMeans
from lpbound.model.tail import TailFacts

_EVEN = np.linspace(0, 1, 129)


@dataclass(frozen=True)
class Family:
    #: Increasing parameters at which the search starts, both ends included.
    grid: Floats
    #: The lengths and the masses of the ramps, a row for each ramp and a column for each parameter.
    ramps: Callable[[Floats], tuple[Floats, Floats]]


def steepness(tail: TailFacts) -> float:
    """ν, which is infinite when the slope is unknown."""
    return math.inf if tail.slope is None else -tail.slope


def pairs(tail: TailFacts, lengths: Floats) -> list[Family]:
    """Two ramps, for each corner of the box that has mass to spare. The grids visit `lengths`."""
    if tail.slope is None:
        return []
    nu = Fraction(-tail.slope)
    families = []
    for density in sorted({end for end in tail.density_range if 0 < end < math.inf}):
        for mass in sorted(set(tail.mass_range)):
            # Near the boundary η² = 2βν floats would lose the variance to cancellation.
            variance = 2 * Fraction(mass) / nu - (Fraction(density) / nu) ** 2
            if variance > 0:
                families.append(_pair(float(nu), density / float(nu), float(variance), lengths))
    return families


def _pair(nu: float, mu: float, variance: float, lengths: Floats) -> Family:
    """In d = μ − x₁: x₂ = μ + variance/d, with probability d²/(variance + d²). At d = 0 it escapes."""

    def ramps(d: Floats) -> tuple[Floats, Floats]:
        near = mu - d
        masses = np.array([variance * near**2, (mu * d + variance) ** 2]) * (nu / 2 / (variance + d * d))
        return np.array([near, mu + variance / d]), masses

    d = np.concatenate([mu * _EVEN, mu - lengths, variance / (lengths - mu)])
    return Family(np.unique(d[(d >= 0) & (d <= mu)]), ramps)


def singles(tail: TailFacts, means: RampMeans, lengths: Floats) -> Family:
    """One ramp of length s, with the most mass allowed if its mean is positive, and else the least."""
    nu = np.float64(steepness(tail))
    mass_low, mass_high = np.array(tail.mass_range)
    density_low, density_high = np.array(tail.density_range)
    if tail.slope is None:  # a spike at the threshold makes up any density with no mass
        density_low = np.float64(0)

    def ramps(s: Floats) -> tuple[Floats, Floats]:
        least = np.fmax(mass_low, density_low * s / 2)
        most = np.minimum(mass_high, np.minimum(density_high, nu * s) * s / 2)
        return s[None], np.where(means(s) > 0, most, least)[None]

    longest = 2 * mass_high / density_low
    shortest = max(2 * mass_low / density_high, np.sqrt(2 * mass_low / nu), density_low / nu) or lengths[0]
    switches = [2 * mass_high / density_high, np.sqrt(2 * mass_high / nu), density_high / nu]
    s = np.concatenate([lengths, switches, [2 * mass_low / density_low, shortest]])
    return Family(np.unique(np.append(s[(s >= shortest) & (s <= longest)], longest)), ramps)
