"""Bootstrapped kernel estimates of the mass, density and slope at a threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from lpbound.model.checks import Floats
from lpbound.model.errors import InputError

_BINS = 401
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class KdeIntervals:
    mass: tuple[float, float]
    density: tuple[float, float]
    #: The steepest slope.
    slope: float


def kde_intervals(
    sample: Floats, threshold: float, confidence: float, seed: int, resamples: int = 1000
) -> KdeIntervals:
    """Percentile intervals, each with a third of the error. Bandwidths are chosen again in each resample."""
    from scipy.special import ndtr

    rng, n = np.random.default_rng(seed), len(sample)
    estimates = []
    for block in np.array_split(np.arange(resamples), min(resamples, 1 + resamples * n // 2**18)):
        x = sample[rng.integers(n, size=(len(block), n))]
        x = x[np.ptp(x, axis=1) > 0]
        h, g = bandwidths(x)
        z, u = (x - threshold) / h[:, None], (x - threshold) / g[:, None]
        density = np.exp(-z * z / 2).mean(axis=1) / (h * _ROOT_TWO_PI)
        slope = (u * np.exp(-u * u / 2)).mean(axis=1) / (g * g * _ROOT_TWO_PI)
        estimates.append(np.array([ndtr(z).mean(axis=1), density, slope]))
    found, error = np.hstack(estimates), (1 - confidence) / 3
    if not found.size:
        raise InputError("The kde method needs a sample whose values are not all equal.")
    low, high = np.quantile(found[:2], [error / 2, 1 - error / 2], axis=1).tolist()
    return KdeIntervals((low[0], high[0]), (low[1], high[1]), min(float(np.quantile(found[2], error)), 0.0))


def bandwidths(x: Floats) -> tuple[Floats, Floats]:
    """Two-stage plug-in bandwidths for the density and for its derivative, for each row of x."""
    rows, n = x.shape
    step = np.ptp(x, axis=1) / (_BINS - 1)
    place = (x - x.min(axis=1)[:, None]) / step[:, None]
    left = np.minimum(place.astype(np.intp), _BINS - 2)
    share, index = (place - left).ravel(), (left + _BINS * np.arange(rows)[:, None]).ravel()
    counts = np.bincount(index, 1 - share, rows * _BINS) + np.bincount(index + 1, share, rows * _BINS)
    # The share of all pairs of observations at each lag, in either order.
    pairs = np.fft.irfft(np.abs(np.fft.rfft(counts.reshape(rows, _BINS), 1024)) ** 2)[:, :_BINS] / n**2
    pairs[:, 1:] *= 2

    def plug_in(r: int, spread: Floats) -> Floats:
        """In bins. Each ψⱼ = ∫ f⁽ʲ⁾f is estimated with the pilot bandwidth that ψⱼ₊₂ calls for."""
        psi = _normal_psi(2 * r + 8) / spread ** (2 * r + 9)
        for j in (2 * r + 6, 2 * r + 4):
            hermite = [0] * j + [1]
            pilot = (-2 * hermeval(0, hermite) / (_ROOT_TWO_PI * psi * n)) ** (1 / (j + 3))
            z = np.minimum(np.arange(_BINS) / pilot[:, None], 30)
            psi = (pairs * hermeval(z, hermite) * np.exp(-z * z / 2)).sum(axis=1) / (
                _ROOT_TWO_PI * pilot ** (j + 1)
            )
        return np.asarray(((2 * r + 1) * _normal_psi(2 * r) / (psi * n)) ** (1 / (2 * r + 5)))

    deviation, quartiles = place.std(axis=1, ddof=1), np.quantile(place, [0.25, 0.75], axis=1)
    robust = (quartiles[1] - quartiles[0]) / 1.349
    return step * plug_in(0, np.where(robust > 0, np.minimum(robust, deviation), deviation)), step * plug_in(
        1, deviation
    )


def _normal_psi(j: int) -> float:
    """ψⱼ of the standard normal density, for even j."""
    return (
        math.factorial(j) / math.factorial(j // 2) / math.sqrt(math.pi) * (-1.0) ** (j // 2) / 2.0 ** (j + 1)
    )
