"""A deterministic global search over one family: a grid, then zooms on its highest peaks."""

from __future__ import annotations

import numpy as np

from lpbound.base.checks import Floats
from lpbound.closed_form.families import Family
from lpbound.closed_form.means import RampMeans

_PEAKS = 4
_ZOOMS = 5
_ZOOM = np.linspace(0, 1, 49)


def evaluate(family: Family, means: RampMeans, parameters: Floats) -> tuple[Floats, Floats]:
    """W at each parameter, −∞ where it is not known, and the length of the longest ramp."""
    lengths, masses = family.ramps(parameters)
    values = (masses * means(lengths)).sum(axis=0)
    return np.where(np.isnan(values), -np.inf, values), np.where(masses[-1] > 0, lengths[-1], 0.0)


def search(family: Family, means: RampMeans) -> tuple[Floats, Floats, Floats]:
    """Every parameter tried, with what `evaluate` gave for it."""
    grid = family.grid
    values, longest = evaluate(family, means, grid)
    tried = [(grid, values, longest)]
    finite = np.count_nonzero(np.isfinite(grid))
    padded = np.concatenate([[-np.inf], values[:finite], [-np.inf]])
    peaks = np.flatnonzero((padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:]))
    peaks = peaks[np.argsort(-values[peaks], kind="stable")[:_PEAKS]]
    # Two cells on each side, since a neighbour may differ from the peak by rounding alone.
    low, high = grid[np.maximum(peaks - 2, 0)], grid[np.minimum(peaks + 2, finite - 1)]
    rows = np.arange(len(peaks))
    for _ in range(_ZOOMS):
        points = np.minimum(low[:, None] + (high - low)[:, None] * _ZOOM, high[:, None])
        values, longest = evaluate(family, means, points.ravel())
        tried.append((points.ravel(), values, longest))
        best = values.reshape(points.shape).argmax(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    parameters, values, longest = map(np.concatenate, zip(*tried, strict=True))
    return parameters, values, longest
