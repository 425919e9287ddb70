"""The long-run average of a function that oscillates for ever, and bounds on its integrals.

Let P₀ = f − μ, and let Pⱼ be the integral of Pⱼ₋₁ whose own average is zero. From an edge b, the k-fold
integral of P₀ is Pₖ(x) − Σⱼ Pⱼ(b) (x − b)ᵏ⁻ʲ / (k − j)!, over j = 1 … k: a polynomial and a bounded wave.
Averages are taken under a Gaussian of width σ, which lets through only exp(−ω²σ²/2) of the frequency ω.

The reach is the distance from the start to the edge. The near window is the last part of the cells, and the far
windows lie many reaches further out. The drift is how much the means of these windows differ.

No samples can show that a wave goes on unchanged. The thresholds and margins here are judgements.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from lpbound.base.checks import Floats
from lpbound.core.envelope.cells import EPSILON, Ending, LastPiece
from lpbound.core.envelope.probes import Probes, farthest, scattered
from lpbound.core.envelope.sampled.fitting import cell_budget, fit_cells
from lpbound.core.payoffs.payoff import Function

# Each cell is integrated by Gauss–Legendre quadrature with this many nodes.
_GAUSS_NODES = 16
_ROOTS, _WEIGHTS = legendre.leggauss(_GAUSS_NODES)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_ROOTS, _GAUSS_NODES - 1))
# From values at the roots to the integral from −1 to each root.
_RUNNING = (legendre.legvander(_ROOTS, _GAUSS_NODES) @ legendre.legint(_TO_LEGENDRE, lbnd=-1)).T

# A window spans this many σ. At its ends the Gaussian is below 1e-12.
_WINDOW_SIGMAS = 15
# A window is cut into at least this many even parts, to resolve the Gaussian.
_WINDOW_PARTS = 64
# Two overlapping shares of a window, whose means show how far that of the whole can be trusted.
_HALVES = ((0, 0.6), (0.4, 1))
# The reach must hold this many floats to be averaged over.
_LEAST_FLOATS = 2**20
# The width of the near window, in reaches.
_NEAR_WIDTH = 0.75
# The far windows start at these distances, in reaches. The ratios are irrational, to suit no period.
_FAR_STARTS = 2.0 ** np.array([1.6, 8.3, 16.7, 28.1])
# The width of a far window, in reaches.
_FAR_WIDTH = 0.45
# The cells of a far window are cut from this many even parts.
_FAR_PARTS = 16
# A far window gets this many probes for each cell of the budget.
_FAR_PROBES_PER_CELL = 16

# A function has no average if its drift exceeds its range divided by this.
_RANGE_OVER_DRIFT = 100
# A function has no average if the probes beyond the edge widen its range by more than this factor.
_MOST_WIDENING = 1.25
# A function has no average if its integral swings further in a far window, by more than this share.
_MOST_GROWTH = 0.2
# The multiple of the phase's relative rounding by which that swing may grow and not count.
_SWING_ROUNDINGS = 16

# Each entry (first, last, count) puts `count` samples in every octave from 2^first to 2^last reaches.
_SWEEP = ((0, 8, 2048), (8, 32, 256))
# Every run of those samples that has one of these lengths must have about the mean of the near window.
_RUN_LENGTHS = (64, 256, 1024, 4096)
# A run's mean may be off by this many standard errors, as a normal variable is less than once in 10¹¹ draws.
_STANDARD_ERRORS = 7
# A run may also hit this many rare peaks, each of which can add the function's whole range to its sum.
_RARE_PEAKS = 8

# The radius of the average includes this multiple of the drift.
_MEAN_DRIFTS = 4
# The radius of the average includes this share of the largest value, for the rounding of the sums.
_MEAN_ROUNDING = 1e-13
# The radius of each Pⱼ(b) includes this multiple of the drift of Pⱼ.
_INTEGRAL_DRIFTS = 8
# The radius of each Pⱼ(b) includes this share of the amplitude of Pⱼ, for the rounding of the sums.
_INTEGRAL_ROUNDING = 1e-11
# The highest crests of Pₖ are compared between this many stretches of the near window.
_STRETCHES = 6
# The margin on the amplitude is this multiple of the share by which those crests differ or grow.
_CREST_MARGIN = 4
# A wave that needs this much margin is taken not to be periodic.
_PERIODIC_MARGIN = 0.01
# The margin on the amplitude of a wave that is not periodic.
_WIDE_MARGIN = 0.5


@dataclass(frozen=True)
class Average:
    """The coefficients of a Spline's offset, and last the average itself; each give or take a radius."""

    centres: Floats
    radii: Floats
    #: Whether the user gave a `limit`, and the samples agree with it.
    declared: bool

    def ending(self, unit: float) -> Ending:
        """Last pieces whose integrals enclose those of the function."""
        *offset_below, low = (self.centres - self.radii).tolist()
        *offset_above, high = (self.centres + self.radii).tolist()
        return Ending(
            below=LastPiece(coefficients=(low,), unit=unit, offset=tuple(offset_below)),
            above=LastPiece(coefficients=(high,), unit=unit, offset=tuple(offset_above)),
        )


class NoAverage(Enum):
    """Why no average is assumed."""

    UNSETTLED = "the function does not repeat itself"
    CONTRADICTED = "it repeats itself, but far samples differ"


class _Change(NamedTuple):
    """How a wave differs from one window to another."""

    #: The largest difference between means.
    drift: float
    #: The largest share by which the swing of its integral grows.
    growth: float


class _Window:
    """A function at the Gauss nodes of cells on which it is smooth. Arrays have a row for each cell."""

    def __init__(self, probes: Probes, breaks: Floats, left: float, right: float) -> None:
        inside = breaks[(left < breaks) & (breaks < right)]
        edges = np.union1d(inside, np.linspace(left, right, _WINDOW_PARTS + 1))
        self.half_width = np.diff(edges)[:, None] / 2
        into_cell = self.half_width * (1 + _ROOTS)
        #: Where each node lies, from 0 at the window's left end to 1 at its right.
        self.place = (edges[:-1, None] - left + into_cell) / (right - left)
        self.y = probes.at(edges[:-1, None] + into_cell)

    def mean(self, y: Floats, low: float = 0.0, high: float = 1.0) -> float:
        """Under a Gaussian that spans the window from the place `low` to `high`."""
        z = _WINDOW_SIGMAS * (self.place - (low + high) / 2) / (high - low)
        return float(np.average(y, weights=np.exp(-z * z / 2) * self.half_width * _WEIGHTS))

    def drift(self, y: Floats, mean: float) -> float:
        """How far the means of the window's halves lie from `mean`."""
        return max(abs(self.mean(y, low, high) - mean) for low, high in _HALVES)

    def integral(self, y: Floats) -> Floats:
        """The integral that is zero at the right end."""
        scaled = self.half_width * y
        over_cell = scaled @ _WEIGHTS
        from_cell_to_end = over_cell[::-1].cumsum()[::-1, None]
        integral: Floats = scaled @ _RUNNING - from_cell_to_end
        return integral

    def swing(self, mean: float) -> np.float64:
        """The range of the integral of f − mean."""
        return np.float64(np.ptp(self.integral(self.y - mean)))


def long_run(probes: Probes, breaks: Floats) -> Average | NoAverage:
    """The average of f beyond the last of `breaks`, between which f is smooth; or why none is assumed."""
    f, domain = probes.f, probes.domain
    edge = float(breaks[-1])
    reach = edge - domain.start
    if reach < _LEAST_FLOATS * np.spacing(abs(edge)) or any(edge < b < domain.end for b in f.breakpoints):
        return NoAverage.UNSETTLED
    near_start = edge - _NEAR_WIDTH * reach
    near = _Window(probes, breaks, near_start, edge)
    if _range_widens(probes, near, near_start, edge):
        return NoAverage.UNSETTLED
    mean = near.mean(near.y)
    change = _change_far_out(probes, breaks, near, mean)
    if change is None:
        return NoAverage.UNSETTLED
    landmark_beyond = ((edge < probes.marks) & (probes.marks < domain.end)).any()
    if landmark_beyond or _mean_strays(probes, near, mean, edge):
        return NoAverage.CONTRADICTED

    radius = _MEAN_DRIFTS * change.drift + _MEAN_ROUNDING * float(np.abs(near.y).max())
    declared = False
    if isinstance(f, Function) and f.limit is not None:
        disagreement = abs(f.limit - mean)
        declared = disagreement <= radius
        if not declared:
            radius += disagreement
    centres, radii = _offset(near, mean, domain.order, change.growth)
    return Average(centres=np.array([*centres, mean]), radii=np.array([*radii, radius]), declared=declared)


def _range_widens(probes: Probes, near: _Window, near_start: float, edge: float) -> bool:
    """Whether the probes beyond the edge go well outside the values of the near window."""
    in_window = (probes.x > near_start) & (probes.x <= edge)
    seen = np.concatenate((near.y.ravel(), probes.y[in_window]))
    with_beyond = np.concatenate((probes.y[probes.x > edge], seen))
    return bool(np.ptp(with_beyond) > _MOST_WIDENING * np.ptp(seen))


def _mean_strays(probes: Probes, near: _Window, mean: float, edge: float) -> bool:
    """Whether some run of samples beyond the edge has a mean that the near window cannot explain."""
    domain = probes.domain
    octaves = [first + (last - first) * scattered((last - first) * count) for first, last, count in _SWEEP]
    x = domain.start + (edge - domain.start) * 2.0 ** np.concatenate(octaves)
    x = x[x < min(farthest(domain), probes.x[probes.x < probes.overflow][-1])]
    sums = np.append(0.0, (probes.at(x) - mean).cumsum())
    deviation = math.sqrt(near.mean((near.y - mean) ** 2))
    uneven = _RARE_PEAKS * float(np.ptp(near.y))
    for length in _RUN_LENGTHS:
        allowed = _STANDARD_ERRORS * deviation * math.sqrt(length) + uneven
        if (np.abs(sums[length:] - sums[:-length]) > allowed).any():
            return True
    return False


def _change_far_out(probes: Probes, breaks: Floats, near: _Window, mean: float) -> _Change | None:
    """Compare the near window with its own halves and with far windows. None if they differ too much."""
    domain = probes.domain
    edge = float(breaks[-1])
    reach = edge - domain.start
    spread = float(np.ptp(near.y))
    most_drift = spread / _RANGE_OVER_DRIFT
    drift, growth = near.drift(near.y, mean), 0.0
    if drift > most_drift:
        return None
    near_swing = near.swing(mean)
    latest_start = min(domain.end, probes.overflow) - reach / 2
    for start in (domain.start + reach * _FAR_STARTS).tolist():
        left = min(start, latest_start)
        right = left + _FAR_WIDTH * reach
        far = _far_window(probes, left, right) if left > edge else None
        if far is None:
            return None
        far_mean = far.mean(far.y)
        # Far out the phase is rounded, which disturbs the mean but says nothing about the function.
        rounding = EPSILON * abs(right) / reach * len(breaks) * spread
        drift = max(drift, abs(far_mean - mean) - rounding)
        swing_ratio = float(far.swing(far_mean) / near_swing)
        growth = max(growth, swing_ratio - 1 - _SWING_ROUNDINGS * rounding / spread)
        if drift > most_drift or growth > _MOST_GROWTH:
            return None
    return _Change(drift=drift, growth=growth)


def _far_window(probes: Probes, left: float, right: float) -> _Window | None:
    """None if the budget of cells does not resolve the function there."""
    count = _FAR_PROBES_PER_CELL * cell_budget(probes.domain)
    dense = probes.including(left + (right - left) * scattered(count))
    cells = fit_cells(dense, np.linspace(left, right, _FAR_PARTS + 1))
    if cells[-1].right < right:
        return None
    return _Window(probes, np.array([cell.left for cell in cells]), left, right)


def _offset(near: _Window, mean: float, order: int, growth: float) -> tuple[list[float], list[float]]:
    """The centres and the radii of −Pⱼ(b) / (k − j)!, for j = k … 1. The first radius also covers Pₖ(x)."""
    centres, radii = [], []
    wave = near.y - mean
    for j in range(1, order + 1):
        integral = near.integral(wave)
        # The integral is zero at the edge and Pⱼ has the average zero, so this is −Pⱼ(b).
        level = near.mean(integral)
        wave = integral - level
        amplitude = float(np.abs(wave).max())
        uncertainty = _INTEGRAL_DRIFTS * near.drift(wave, 0.0) + _INTEGRAL_ROUNDING * amplitude
        factorial = math.factorial(order - j)
        centres.append(level / factorial)
        radii.append(uncertainty / factorial)
        if j == order:
            radii[-1] += _lasting_amplitude(wave, growth)
    return centres[::-1], radii[::-1]


def _lasting_amplitude(wave: Floats, growth: float) -> float:
    """A bound on |wave| for ever, given the share by which it was seen to grow in far windows.

    A dual can touch every crest of a periodic wave, so any margin there goes straight into the gap.
    Crests that differ from one stretch to the next may be higher still later on, and get a wide one.
    """
    stretches = np.array_split(np.abs(wave).ravel(), _STRETCHES)
    crests = np.array([stretch.max() for stretch in stretches])
    unevenness = np.ptp(crests) / crests.max()
    margin = _CREST_MARGIN * (unevenness + growth)
    if not margin < _PERIODIC_MARGIN:
        margin = _WIDE_MARGIN
    return float(crests.max() * (1 + margin))
