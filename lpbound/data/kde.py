"""Bootstrapped kernel estimates of the mass, density and slope at a threshold.

A resample is held as running counts over the sorted sample. Its quantiles and its binned values then take
a few look-ups, and only the observations near the threshold go through the kernel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import herme2poly
from numpy.polynomial.polynomial import polyval

from lpbound.base.checks import Floats

# The bandwidths are found from the sample in this many bins.
_BINS = 401
# At least twice the bins, so that no lag of their autocorrelation wraps round.
_FFT_LENGTH = 810
# Resamples are drawn in blocks of about this many observations, which caps the memory that they take.
_BLOCK_SIZE = 2**17
# The interquartile range of the standard normal distribution.
_NORMAL_IQR = 1.349
# A spread from the quartiles of fewer bins than this means that they are tied.
_TIED_QUARTILES = 1e-9
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# This many bandwidths away, the kernel is under 1e-31 of its height.
_SUPPORT = 12
# Hermite polynomials of even degree, in powers of z².
_HERMITE = {j: herme2poly([0] * j + [1])[::2] for j in (4, 6, 8)}


@dataclass(frozen=True)
class KdeIntervals:
    mass: tuple[float, float]
    density: tuple[float, float]
    #: The steepest slope.
    slope: float


def kde_intervals(
    ordered: Floats, threshold: float, confidence: float, seed: int, resamples: int = 1000
) -> KdeIntervals:
    """Two-sided percentile intervals from a sorted sample, each with a third of the error."""
    rng = np.random.default_rng(seed)
    n = len(ordered)
    x = ordered - threshold
    per_block = max(1, _BLOCK_SIZE // n)
    blocks = []
    for done in range(0, resamples, per_block):
        counts = _resample(rng, n, min(per_block, resamples - done))
        blocks.append(_estimates(x, counts))
    error_per_side = (1 - confidence) / 6
    limits = np.quantile(np.hstack(blocks), [error_per_side, 1 - error_per_side], axis=1)
    mass, density, slope = limits.T.tolist()
    return KdeIntervals(
        mass=(mass[0], min(mass[1], 1.0)), density=(density[0], density[1]), slope=min(slope[0], 0.0)
    )


def _resample(rng: np.random.Generator, n: int, rows: int) -> np.ndarray:
    """How often each of n observations is drawn, in each of `rows` resamples."""
    # Each row draws from numbers of its own, so that one count serves all the rows.
    drawn = rng.integers(n, size=(rows, n)) + n * np.arange(rows)[:, None]
    return np.bincount(drawn.ravel(), minlength=rows * n).reshape(rows, n)


def bandwidths(sample: Floats) -> tuple[float, float]:
    """Two-stage plug-in bandwidths for the density and for its derivative."""
    once_each = np.ones((1, len(sample)), dtype=np.intp)
    density_width, slope_width = _bandwidths(np.sort(sample), once_each)
    return float(density_width[0]), float(slope_width[0])


def _estimates(x: Floats, counts: np.ndarray) -> Floats:
    """Mass, density and slope at zero, for each row of counts."""
    from scipy.special import ndtr

    density_width, slope_width = _bandwidths(x, counts)
    reach = _SUPPORT * max(density_width.max(), slope_width.max())
    first, last = x.searchsorted([-reach, reach])
    shares = counts[:, first:last] / len(x)
    share_beyond_reach = counts[:, last:].sum(axis=1) / len(x)
    z = x[first:last] / density_width[:, None]
    u = x[first:last] / slope_width[:, None]
    mass = np.vecdot(shares, ndtr(z)) + share_beyond_reach
    density = np.vecdot(shares, np.exp(-z * z / 2)) / (density_width * _ROOT_TWO_PI)
    slope = np.vecdot(shares, u * np.exp(-u * u / 2)) / (slope_width * slope_width * _ROOT_TWO_PI)
    return np.array([mass, density, slope])


def _bandwidths(x: Floats, counts: np.ndarray) -> tuple[Floats, Floats]:
    """The bandwidths for the density and for its derivative, for each row of counts of the sorted x."""
    n = len(x)
    span = x[-1] - x[0]
    x = (x - x[n // 2]) / span
    drawn = counts > 0
    least = x[drawn.argmax(axis=1)]
    most = x[n - 1 - drawn[:, ::-1].argmax(axis=1)]
    # A resample of one repeated value has no spread of its own, and borrows the sample's bandwidths.
    flat = least == most
    if flat.any():
        return _bandwidths(x * span, np.where(flat[:, None], 1, counts))

    weights = counts.astype(float)
    running_counts = _running_totals(weights)
    running_sums = _running_totals(weights * x)
    step = (most - least) / (_BINS - 1)
    nodes = least[:, None] + step[:, None] * np.arange(-1, _BINS + 1)

    # Linear binning: the weight of a bin is the second difference of Σ (node − x)₊, over the step.
    below = x.searchsorted(nodes) + _row_starts(running_counts)
    ramps = nodes * running_counts.take(below) - running_sums.take(below)
    binned = np.diff(ramps, 2) / (n * step[:, None])
    pairs = _pairs_by_lag(binned)

    # Spreads are measured in bins.
    squares = np.maximum(weights @ x**2 - running_sums[:, -1] ** 2 / n, 0)
    deviation = np.sqrt(squares / (n - 1)) / step
    deviation = np.maximum(deviation, 1 / math.sqrt(n))
    robust = _interquartile_range(x, running_counts) / (_NORMAL_IQR * step)
    spread = np.where(robust > _TIED_QUARTILES, np.minimum(robust, deviation), deviation)

    bin_width = span * step
    return bin_width * _plug_in(pairs, n, 0, spread), bin_width * _plug_in(pairs, n, 1, deviation)


def _running_totals(values: Floats) -> Floats:
    """Column j has the sum of the first j entries of each row, from j = 0."""
    rows, n = values.shape
    totals = np.zeros((rows, n + 1))
    values.cumsum(axis=1, out=totals[:, 1:])
    return totals


def _row_starts(table: Floats) -> np.ndarray:
    """Where each row begins in the flattened table, as a column."""
    rows, width = table.shape
    return np.arange(0, rows * width, width)[:, None]


def _pairs_by_lag(binned: Floats) -> Floats:
    """The share of all pairs of observations at each lag, in either order."""
    spectrum = np.fft.rfft(binned, _FFT_LENGTH)
    pairs = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:, :_BINS]
    pairs[:, 1:] *= 2
    return pairs


def _interquartile_range(x: Floats, running_counts: Floats) -> Floats:
    """Of each resample, with each quartile interpolated between two order statistics."""
    ranks, fractions = np.divmod((len(x) - 1) * np.array([0.25, 0.75]), 1)
    # Raised by its start, each row lies above the one before, so that one search serves them all.
    starts = _row_starts(running_counts)
    raised_counts = (running_counts + starts).ravel()
    raised_ranks = np.concatenate((ranks, ranks + 1)) + starts
    positions = raised_counts.searchsorted(raised_ranks, side="right") - starts - 1
    before, after = x[positions[:, :2]], x[positions[:, 2:]]
    quartiles = before * (1 - fractions) + after * fractions
    return np.asarray(quartiles[:, 1] - quartiles[:, 0])


def _plug_in(pairs: Floats, n: int, r: int, spread: Floats) -> Floats:
    """In bins, for derivative r. Each ψⱼ = ∫ f⁽ʲ⁾f is estimated with the pilot bandwidth that ψⱼ₊₂ calls for."""
    psi = _normal_psi(2 * r + 8) / spread ** (2 * r + 9)
    for j in (2 * r + 6, 2 * r + 4):
        hermite = _HERMITE[j]
        pilot = (-2 * hermite[0] / (_ROOT_TWO_PI * psi * n)) ** (1 / (j + 3))
        lags = np.arange(min(_BINS, 1 + _SUPPORT * pilot.max()))
        square = np.minimum(lags / pilot[:, None], 30) ** 2
        psi = np.vecdot(pairs[:, : len(lags)], polyval(square, hermite) * np.exp(-square / 2))
        psi /= _ROOT_TWO_PI * pilot ** (j + 1)
    return np.asarray(((2 * r + 1) * _normal_psi(2 * r) / (psi * n)) ** (1 / (2 * r + 5)))


def _normal_psi(j: int) -> float:
    """ψⱼ of the standard normal density, for even j."""
    return math.perm(j, j // 2) / math.sqrt(math.pi) * (-1.0) ** (j // 2) / 2.0 ** (j + 1)
