"""The one-parameter families of tails among which the closed form searches, and the search over one of them.

With mass β, density η and slope −ν, a convex tail is a law of ramp lengths X with E[X] = μ = η/ν and
E[X²] = σ = 2β/ν. Algorithm 1 of Lam and Mottet searches the laws on two points: `pairs`.

Algorithm 2 also searches over μ and σ in their intervals. Those searches are solved here in advance.
If h has a limit ≥ 0, spare mass can escape at no loss, so σ is at its high end. If h ≤ 0, H is concave,
so σ is at its low end or X is constant. With σ fixed and μ at neither end, the optimum is the concave
hull of y ↦ H(√y). Its derivative, half the running average of h, rises and then falls, so the hull
touches it at one point, or at one point and 0. What remains are the corners of the box, and `singles`.

The search is global and deterministic: a grid, and then zooms on its highest peaks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.facts.tail import TailFacts
from lpbound.questions.closed_form.panels import RampMeans

# Even steps of the first kink, as shares of its range.
_EVEN = np.linspace(0, 1, 129)
# The search zooms in on this many of the grid's highest peaks.
_PEAKS = 4
# A zoom cuts a bracket into this many sections, and keeps two.
_SECTIONS = 48
_SHARES = np.linspace(0, 1, _SECTIONS + 1)
# So many zooms narrow a bracket 8 million times.
_ZOOMS = 5


class Ramps(NamedTuple):
    """A row for each ramp, the longest last, and a column for each parameter."""

    lengths: Floats
    masses: Floats


@dataclass(frozen=True)
class RampFamily:
    """Tails made of ramps, one for each value of a parameter."""

    #: Increasing parameters at which the search starts, both ends included.
    grid: Floats
    ramps: Callable[[Floats], Ramps]


def steepness(tail: TailFacts) -> float:
    """ν, which is infinite when the slope is unknown."""
    return math.inf if tail.slope is None else -float(tail.slope)


def pairs(tail: TailFacts, lengths: Floats) -> list[RampFamily]:
    """Two ramps, for each corner of the box that has mass to spare. The grids visit `lengths`."""
    if tail.slope is None:
        return []
    nu = Fraction(steepness(tail))
    families = []
    for density in sorted({end for end in tail.density_range if 0 < end < math.inf}):
        for mass in sorted(set(tail.mass_range)):
            # Near the boundary η² = 2βν floats would lose the variance to cancellation.
            variance = 2 * Fraction(mass) / nu - (Fraction(density) / nu) ** 2
            if variance > 0:
                families.append(_pair(float(nu), density / float(nu), float(variance), lengths))
    return families


def _pair(nu: float, mu: float, variance: float, lengths: Floats) -> RampFamily:
    """In d = μ − x₁: x₂ = μ + variance/d, with probability d²/(variance + d²). At d = 0 it escapes."""

    def ramps(d: Floats) -> Ramps:
        near = mu - d
        far = mu + variance / d
        # A ramp of length x and probability p has the mass ν p x² / 2.
        common = nu / 2 / (variance + d * d)
        near_mass = variance * near**2 * common
        far_mass = (mu * d + variance) ** 2 * common
        return Ramps(lengths=np.array([near, far]), masses=np.array([near_mass, far_mass]))

    near_at_lengths = mu - lengths
    far_at_lengths = variance / (lengths - mu)
    d = np.concatenate([mu * _EVEN, near_at_lengths, far_at_lengths])
    return RampFamily(grid=np.unique(d[(d >= 0) & (d <= mu)]), ramps=ramps)


def singles(tail: TailFacts, means: RampMeans, lengths: Floats) -> RampFamily:
    """One ramp of length s, with the most mass allowed if its mean is positive, and else the least."""
    # NumPy's floats divide by zero without an exception.
    nu = np.float64(steepness(tail))
    mass_low, mass_high = np.array(tail.mass_range)
    density_low, density_high = np.array(tail.density_range)
    if tail.slope is None:  # a spike at the threshold makes up any density with no mass
        density_low = np.float64(0)

    def ramps(s: Floats) -> Ramps:
        # A ramp of length s that starts at the density η has the mass η s / 2 and the slope −η / s.
        least = np.fmax(mass_low, density_low * s / 2)
        highest_density = np.minimum(density_high, nu * s)
        most = np.minimum(mass_high, highest_density * s / 2)
        masses = np.where(means(s) > 0, most, least)
        return Ramps(lengths=s[None], masses=masses[None])

    longest = 2 * mass_high / density_low
    shortest = max(2 * mass_low / density_high, np.sqrt(2 * mass_low / nu), density_low / nu)
    if shortest == 0:
        shortest = lengths[0]
    # The lengths at which another limit takes over, in `most` or in `least`.
    switches = [
        2 * mass_high / density_high,
        np.sqrt(2 * mass_high / nu),
        density_high / nu,
        2 * mass_low / density_low,
    ]
    s = np.concatenate([lengths, switches, [shortest]])
    allowed = s[(s >= shortest) & (s <= longest)]
    return RampFamily(grid=np.unique(np.append(allowed, longest)), ramps=ramps)


class Trials(NamedTuple):
    """Parameters that were tried, and what each gave."""

    parameters: Floats
    #: W, or −∞ where it is not known.
    values: Floats
    #: The length of the longest ramp, or 0 if that has no mass.
    longest: Floats


def joined(parts: list[Trials]) -> Trials:
    return Trials(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def evaluate(family: RampFamily, means: RampMeans, parameters: Floats) -> Trials:
    lengths, masses = family.ramps(parameters)
    values = (masses * means(lengths)).sum(axis=0)
    return Trials(
        parameters=parameters,
        values=np.where(np.isnan(values), -np.inf, values),
        longest=np.where(masses[-1] > 0, lengths[-1], 0.0),
    )


def search(family: RampFamily, means: RampMeans) -> Trials:
    """Every parameter tried, on the grid and in the zooms."""
    on_grid = evaluate(family, means, family.grid)
    tried = [on_grid]
    low, high = _brackets(on_grid)
    rows = np.arange(low.size)
    for _ in range(_ZOOMS):
        points = np.minimum(low[:, None] + (high - low)[:, None] * _SHARES, high[:, None])
        zoom = evaluate(family, means, points.ravel())
        tried.append(zoom)
        best = zoom.values.reshape(points.shape).argmax(axis=1)
        low = points[rows, np.maximum(best - 1, 0)]
        high = points[rows, np.minimum(best + 1, _SECTIONS)]
    return joined(tried)


def _brackets(on_grid: Trials) -> tuple[Floats, Floats]:
    """The parameters on either side of the highest peaks."""
    finite = np.isfinite(on_grid.parameters)
    grid, values = on_grid.parameters[finite], on_grid.values[finite]
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    highest = peaks[np.argsort(-values[peaks], kind="stable")[:_PEAKS]]
    # Two cells on each side, since a neighbour may differ from the peak by rounding alone.
    return grid[np.maximum(highest - 2, 0)], grid[np.minimum(highest + 2, grid.size - 1)]
