"""The LP's columns: the first ones, and those that a dual vector calls for."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base import limits
from lpbound.core.engine.floats.cells import NO_POINTS, Points
from lpbound.core.engine.floats.pricing import Priced
from lpbound.core.engine.floats.scaling import Scaled

# The first grid goes out to this many reaches. It has this many columns for each row that may bind, and at
# least this many in all. Of a great many inequalities, few bind.
_FIRST_REACHES, _COLUMNS_PER_ROW, _FEWEST, _MOST_BINDING = 16, 4, 80, 100
# Half of it lies between these distances, in scales, where the bulk of the tail is.
_BULK = (1 / 64, 16)
# Shares of the way from a peak to its neighbours in the grid. The next contact point lies much nearer
# to the peak than the neighbours do, so the points crowd towards it.
_CLUSTER = np.array([1 / 2, 1 / 8, 1 / 32, 1 / 128, 1 / 512])
# With more peaks than this, each gets one point on either side, so that the LP stays small.
_FEW_PEAKS = 24
# A round adds as many peaks as there are rows, and this many more.
_SPARE_PEAKS = 6
# A lower peak is rounding.
_LEAST_HEIGHT = 1e-15


def first_grid(scaled: Scaled) -> Points:
    nodes = scaled.scaling.nodes
    distance = nodes.distances
    (near,) = (distance <= _FIRST_REACHES * scaled.reach).nonzero()
    equalities = int(np.count_nonzero(scaled.low == scaled.high))
    binding = max(min(equalities, limits.HELD_ROWS), min(len(scaled.low), _MOST_BINDING))
    room = max(_COLUMNS_PER_ROW * binding, _FEWEST)
    if len(near) > room:
        (bulk,) = ((distance > _BULK[0]) & (distance < _BULK[1])).nonzero()
        halves = [
            part[np.linspace(0, len(part) - 1, room // 2).astype(int)] for part in (near, bulk) if part.size
        ]
        near = np.concatenate(halves)
    chosen = np.zeros(len(distance), dtype=bool)
    chosen[near] = chosen[nodes.natural] = True
    return scaled.possible(nodes.points[chosen])


def new_points(scaled: Scaled, grid: Points, prices: list[Priced]) -> Points:
    """The highest peaks above zero, each with a cluster of points around it. None is in the grid already."""
    peaks = NO_POINTS
    for priced in prices:
        highest = np.argsort(-priced.heights)[: len(scaled.low) + _SPARE_PEAKS]
        peaks += priced.peaks[highest[priced.heights[highest] > _LEAST_HEIGHT]]
    shares = _CLUSTER if len(peaks) <= _FEW_PEAKS else _CLUSTER[1:2]
    points = peaks
    for branch in range(len(scaled.problem.branches)):
        at, known = _distances_on(scaled, branch, peaks), np.sort(_distances_on(scaled, branch, grid))
        below = known[np.maximum(known.searchsorted(at, side="left") - 1, 0)]
        above = known[np.minimum(known.searchsorted(at, side="right"), len(known) - 1)]
        ways = np.stack((below - at, above - at), axis=1)
        around = (at[:, None, None] + ways[..., None] * shares).ravel()
        points += scaled.cells.locate(branch, around[around > 0])
    points = scaled.possible(points)
    seen = set(zip(grid.cell.tolist(), grid.u.tolist(), strict=True))
    fresh = {key: i for i, key in enumerate(zip(points.cell.tolist(), points.u.tolist(), strict=True))}
    return points[np.array([i for key, i in fresh.items() if key not in seen], dtype=np.intp)]


def _distances_on(scaled: Scaled, branch: int, points: Points) -> np.ndarray:
    """Of those of the points that are ramps on this branch."""
    distance = scaled.cells.distance(points)
    return np.asarray(distance[(scaled.cells.branch[points.cell] == branch) & (distance < math.inf)])
