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

_BINS = 401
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
    rng, n, x = np.random.default_rng(seed), len(ordered), ordered - threshold
    blocks, rows = [], max(1, 2**17 // n)
    for done in range(0, resamples, rows):
        size = min(rows, resamples - done)
        drawn = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
        blocks.append(_estimates(x, np.bincount(drawn.ravel(), minlength=size * n).reshape(size, n)))
    error = (1 - confidence) / 6
    low, high = np.quantile(np.hstack(blocks), [error, 1 - error], axis=1).tolist()
    return KdeIntervals((low[0], min(high[0], 1.0)), (low[1], high[1]), min(low[2], 0.0))


def bandwidths(sample: Floats) -> tuple[float, float]:
    """Two-stage plug-in bandwidths for the density and for its derivative."""
    h, g = _bandwidths(np.sort(sample), np.ones((1, len(sample)), dtype=np.intp))
    return float(h[0]), float(g[0])


def _estimates(x: Floats, counts: np.ndarray) -> Floats:
    """Mass, density and slope at zero, for each row of counts."""
    from scipy.special import ndtr

    h, g = _bandwidths(x, counts)
    first, last = x.searchsorted(_SUPPORT * max(h.max(), g.max()) * np.array([-1, 1]))
    shares = counts[:, first:last] / len(x)
    z, u = x[first:last] / h[:, None], x[first:last] / g[:, None]
    return np.array(
        [
            np.vecdot(shares, ndtr(z)) + counts[:, last:].sum(axis=1) / len(x),
            np.vecdot(shares, np.exp(-z * z / 2)) / (h * _ROOT_TWO_PI),
            np.vecdot(shares, u * np.exp(-u * u / 2)) / (g * g * _ROOT_TWO_PI),
        ]
    )


def _bandwidths(x: Floats, counts: np.ndarray) -> tuple[Floats, Floats]:
    rows, n = counts.shape
    span, x = x[-1] - x[0], (x - x[n // 2]) / (x[-1] - x[0])
    # A resample of one repeated value has no spread of its own, and borrows the sample's bandwidths.
    drawn = counts > 0
    least, most = x[drawn.argmax(axis=1)], x[n - 1 - drawn[:, ::-1].argmax(axis=1)]
    if (flat := least == most).any():
        return _bandwidths(x * span, np.where(flat[:, None], 1, counts))
    running, sums, weights = np.zeros((rows, n + 1)), np.zeros((rows, n + 1)), counts.astype(float)
    weights.cumsum(axis=1, out=running[:, 1:])
    (weights * x).cumsum(axis=1, out=sums[:, 1:])

    # Linear binning: the weight of a bin is the second difference of Σ (node − x)₊, over the step.
    step, each = (most - least) / (_BINS - 1), np.arange(rows)[:, None]
    nodes = least[:, None] + step[:, None] * np.arange(-1, _BINS + 1)
    below = x.searchsorted(nodes) + (n + 1) * each
    binned = np.diff(nodes * running.take(below) - sums.take(below), 2) / (n * step[:, None])
    # The share of all pairs of observations at each lag, in either order.
    spectrum = np.fft.rfft(binned, 810)
    pairs = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:, :_BINS]
    pairs[:, 1:] *= 2

    deviation = np.sqrt(np.maximum(weights @ x**2 - sums[:, -1] ** 2 / n, 0) / (n - 1)) / step
    deviation = np.maximum(deviation, 1 / math.sqrt(n))
    ranks, parts = np.divmod((n - 1) * np.array([0.25, 0.75]), 1)
    wanted = np.concatenate((ranks, ranks + 1)) + (n + 1) * each
    found = x[(running + (n + 1) * each).ravel().searchsorted(wanted, side="right") - (n + 1) * each - 1]
    robust = np.diff(found[:, :2] * (1 - parts) + found[:, 2:] * parts)[:, 0] / (1.349 * step)
    spread = np.where(robust > 1e-9, np.minimum(robust, deviation), deviation)
    return span * step * _plug_in(pairs, n, 0, spread), span * step * _plug_in(pairs, n, 1, deviation)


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
