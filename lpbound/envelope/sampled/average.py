"""The long-run average of a function that oscillates for ever, and bounds on its integrals.

Let P₀ = f − μ, and let Pⱼ be the integral of Pⱼ₋₁ whose own average is zero. From an edge b, the k-fold
integral of P₀ is Pₖ(x) − Σⱼ Pⱼ(b) (x − b)ᵏ⁻ʲ / (k − j)!, over j = 1 … k: a polynomial and a bounded wave.
Averages are taken under a Gaussian of width σ, which lets through only exp(−ω²σ²/2) of the frequency ω.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from lpbound.base.checks import Floats
from lpbound.envelope.probes import Probes, scattered
from lpbound.envelope.sampled.fitting import EPSILON, fit_cells
from lpbound.model.payoffs.payoff import Function

_ROOTS, _WEIGHTS = legendre.leggauss(16)
# From values at the roots to the integral from −1 to each root.
_RUNNING = (
    legendre.legvander(_ROOTS, 16) @ legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, 15)), lbnd=-1)
).T


@dataclass(frozen=True)
class Average:
    """The coefficients of a Spline's offset, and last the average itself; each give or take a radius."""

    centres: Floats
    radii: Floats
    declared: bool


class _Window:
    """A function at the Gauss nodes of cells on which it is smooth."""

    def __init__(self, probes: Probes, breaks: Floats, left: float, right: float) -> None:
        edges = np.union1d(breaks[(left < breaks) & (breaks < right)], np.linspace(left, right, 65))
        self.half = np.diff(edges)[:, None] / 2
        steps = self.half * (1 + _ROOTS)
        self.place = (edges[:-1, None] - left + steps) / (right - left)
        self.y = probes.at(edges[:-1, None] + steps)

    def mean(self, y: Floats, low: float = 0.0, high: float = 1.0) -> float:
        """Over a share of the window, which spans ±7.5σ."""
        z = 15 * (self.place - (low + high) / 2) / (high - low)
        return float(np.average(y, weights=np.exp(-z * z / 2) * self.half * _WEIGHTS))

    def integral(self, y: Floats) -> Floats:
        """The integral that is zero at the right end."""
        parts = (self.half * y) @ _WEIGHTS
        integral: Floats = (self.half * y) @ _RUNNING - parts[::-1].cumsum()[::-1, None]
        return integral


def long_run(probes: Probes, breaks: Floats, budget: int) -> Average | None:
    """What holds beyond the last of `breaks`, between which f is smooth; None if f has not settled."""
    f, domain, edge = probes.f, probes.domain, float(breaks[-1])
    reach = edge - domain.start
    if reach < 2**20 * np.spacing(abs(edge)) or any(edge < b < domain.end for b in f.breakpoints):
        return None
    near = _Window(probes, breaks, edge - 0.75 * reach, edge)
    mean, spread = near.mean(near.y), float(np.ptp(near.y))
    doubt = max(abs(near.mean(near.y, *half) - mean) for half in ((0, 0.6), (0.4, 1)))
    beyond = probes.y[probes.x > edge]
    seen = np.concatenate((near.y.ravel(), probes.y[(probes.x > edge - 0.75 * reach) & (probes.x <= edge)]))
    if doubt > spread / 100 or np.ptp(np.concatenate((beyond, seen))) > 1.25 * np.ptp(seen):
        return None
    swing, swell = np.ptp(near.integral(near.y - mean)), 0.0

    for left in (domain.start + reach * 2.0 ** np.array([1.6, 8.3, 16.7, 28.1])).tolist():
        left = min(left, min(domain.end, probes.overflow) - reach / 2)
        right = left + 0.45 * reach
        if left <= edge:
            return None
        dense = probes.including(left + (right - left) * scattered(16 * budget))
        cells = fit_cells(dense, np.linspace(left, right, 17), budget)
        if cells[-1].right < right:
            return None
        far = _Window(probes, np.array([cell.left for cell in cells]), left, right)
        level = far.mean(far.y)
        # Far out the phase is rounded, which disturbs the mean but says nothing about the function.
        rounding = EPSILON * abs(right) / reach * len(breaks) * spread
        doubt = max(doubt, abs(level - mean) - rounding)
        swell = max(swell, float(np.ptp(far.integral(far.y - level)) / swing) - 1 - 16 * rounding / spread)
        if doubt > spread / 100 or swell > 0.2:
            return None

    doubt = 4 * doubt + 1e-13 * float(np.abs(near.y).max())
    limit = f.limit if isinstance(f, Function) else None
    declared = limit is not None and abs(limit - mean) <= doubt
    if limit is not None and not declared:
        doubt += abs(limit - mean)
    centres, radii, wave = [mean], [doubt], near.y - mean
    for j in range(1, domain.order + 1):
        integral = near.integral(wave)
        level = near.mean(integral)
        wave = integral - level
        amplitude = float(np.abs(wave).max())
        doubt = 8 * max(abs(near.mean(wave, *half)) for half in ((0, 0.6), (0.4, 1))) + 1e-11 * amplitude
        factorial = math.factorial(domain.order - j)
        centres.append(level / factorial)
        radii.append(doubt / factorial + (_amplitude(wave, swell) if j == domain.order else 0))
    return Average(np.array(centres[::-1]), np.array(radii[::-1]), declared)


def _amplitude(wave: Floats, swell: float) -> float:
    """A bound on |wave| for ever, given the share by which it was seen to swell in far windows.

    A dual can touch every crest of a periodic wave, so any margin there goes straight into the gap.
    Crests that differ from one stretch to the next may be higher still later on, and get a wide one.
    """
    crests = np.array([part.max() for part in np.array_split(np.abs(wave).ravel(), 6)])
    margin = 4 * (np.ptp(crests) / crests.max() + swell)
    return float(crests.max() * (1 + (margin if margin < 0.01 else 0.5)))
