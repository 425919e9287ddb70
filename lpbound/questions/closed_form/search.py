"""A deterministic global search over one family: a grid, then zooms on its highest peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.questions.closed_form.families import RampFamily
from lpbound.questions.closed_form.means import RampMeans

_PEAKS = 4
# A zoom cuts a bracket into 48 sections and keeps two, so five of them narrow it 8 million times.
_ZOOMS = 5
_SECTIONS = 48
_SHARES = np.linspace(0, 1, _SECTIONS + 1)


class Trials(NamedTuple):
    """Parameters that were tried, and what each gave."""

    parameters: Floats
    #: W, or −∞ where it is not known.
    values: Floats
    #: The length of the longest ramp, or 0 if that has no mass.
    longest: Floats


def joined(parts: list[Trials]) -> Trials:
    return Trials(
        parameters=np.concatenate([part.parameters for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        longest=np.concatenate([part.longest for part in parts]),
    )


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
