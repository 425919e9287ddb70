"""The LP's columns: the first ones, and those that a dual vector calls for."""

from __future__ import annotations

import math

import numpy as np

from lpbound.engine.pricing import Priced
from lpbound.engine.reduction import Points, Reduced

# Shares of the way from a peak to its neighbours in the grid. The next contact point lies much nearer
# to the peak than the neighbours do, so the points crowd towards it.
_CLUSTER = np.array([1 / 2, 1 / 8, 1 / 32, 1 / 128, 1 / 512])


def first_grid(reduced: Reduced) -> Points:
    distance = reduced.distance(reduced.nodes)
    (near,) = (distance <= 16 * reduced.reach).nonzero()
    room = max(80, 4 * len(reduced.low))
    if len(near) > room:
        # Half evenly over all nodes, and half where the bulk of the tail lies.
        bulk = np.flatnonzero((distance > 1 / 64) & (distance < 16))
        parts = [
            part[np.linspace(0, len(part) - 1, room // 2).astype(int)] for part in (near, bulk) if part.size
        ]
        near = np.concatenate(parts)
    chosen = np.zeros(len(distance), dtype=bool)
    chosen[near] = chosen[reduced.natural] = True
    grid = reduced.nodes[chosen]
    if reduced.infinity is not None:
        grid += Points(reduced.nodes.cell[-1:], np.array([math.inf]))
    return grid


def new_points(reduced: Reduced, grid: Points, prices: list[Priced]) -> Points:
    """The highest peaks above zero, each with a cluster of points around it."""
    peaks = grid[:0]
    for priced in prices:
        highest = np.argsort(-priced.heights)[: 6 + len(reduced.low)]
        peaks += priced.peaks[highest[priced.heights[highest] > 1e-15]]
    known = np.sort(reduced.distance(grid[grid.u < math.inf]))
    at = reduced.distance(peaks)
    below = known[np.maximum(known.searchsorted(at, side="left") - 1, 0)]
    above = known[np.minimum(known.searchsorted(at, side="right"), len(known) - 1)]
    shares = _CLUSTER if len(peaks) <= 24 else _CLUSTER[1:2]
    around = (at[:, None, None] + np.stack((below - at, above - at), axis=1)[..., None] * shares).ravel()
    points = peaks + Points(*reduced.table.locate(around[around > 0]))
    seen = set(zip(grid.cell.tolist(), grid.u.tolist(), strict=True))
    fresh = {key: i for i, key in enumerate(zip(points.cell.tolist(), points.u.tolist(), strict=True))}
    return points[np.array([i for key, i in fresh.items() if key not in seen], dtype=np.intp)]
