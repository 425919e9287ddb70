"""The LP's columns: the first grid, and then the points at which a dual vector's residual peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.floats.cells import NO_POINTS, Points
from lpbound.core.engine.floats.scaling import Scaled

#: A point whose scaled residual is above minus this touches zero.
CONTACT = 1e-9
# Scaled residuals are of order one, so a smaller change is rounding.
_ROUNDING = 1e-16
# After a Newton step that gains less than this, the next would gain only rounding.
_LAST_GAIN = 1e-12
# A peak is climbed in at most so many steps.
_STEPS = 30
# The first grid goes out to this many reaches.
_FIRST_REACHES = 16
# It has this many columns for each row that may bind, and at least this many in all.
_COLUMNS_PER_ROW, _FEWEST_COLUMNS = 4, 80
# Of a great many inequalities, no more than these are expected to bind.
_MOST_BINDING = 100
# Half of the first grid lies between these distances, in scales, where the bulk of the tail is.
_BULK = (1 / 64, 16)
# Shares of the way from a peak to its neighbours in the grid. The next contact point lies much nearer
# to the peak than the neighbours do, so the points crowd towards it.
_CLUSTER = np.array([1 / 2, 1 / 8, 1 / 32, 1 / 128, 1 / 512])
# With more peaks than this, each gets one point on either side, so that a dense LP stays small.
_FEW_PEAKS = 24
# A round adds as many peaks as there are rows, and this many more.
_SPARE_PEAKS = 6
# A lower peak is rounding.
_LEAST_HEIGHT = 1e-15


@dataclass(frozen=True)
class Priced:
    """A dual vector with the local maxima of r/w that come near zero or pass it."""

    y: Floats
    peaks: Points
    heights: Floats
    #: The most that r/w exceeds zero.
    excess: float
    #: r/w at the nodes.
    at_nodes: Floats


def price(scaled: Scaled, y: Floats, *, objective: float = 1.0) -> Priced:
    """The residual is r = objective × H − Σ yᵢ Gᵢ."""
    nodes, r_and_w = scaled.nodes.points, _residual_and_weight(scaled, y, objective)
    (r, w), (r_slope, w_slope) = scaled.nodes.values_and_slopes(r_and_w)
    height = r / w
    slope = (r_slope - height * w_slope) / w

    padded = np.concatenate(([-math.inf], height, [-math.inf]))
    top = (height >= padded[:-2]) & (height >= padded[2:]) & (height > -CONTACT)
    (top,) = top.nonzero()
    found = list(zip(nodes.cell[top].tolist(), nodes.u[top].tolist(), height[top].tolist(), strict=True))

    (turns,) = ((slope[:-1] > 0) & (slope[1:] <= 0) & (nodes.cell[1:] == nodes.cell[:-1])).nonzero()
    # Between two nodes a concave r/w stays below its tangents; the factor allows for one that is not concave.
    rise = 2 * (nodes.u[turns + 1] - nodes.u[turns]) * np.maximum(slope[turns], -slope[turns + 1])
    may_touch = (np.maximum(height[turns], height[turns + 1]) + rise > -CONTACT) & (rise > _ROUNDING)
    for i in turns[may_touch].tolist():
        cell = int(nodes.cell[i])
        found.append(
            (cell, *_climb(r_and_w[cell].tolist(), nodes.u[i : i + 2].tolist(), slope[i : i + 2].tolist()))
        )
    cells, us, heights = np.array(found, dtype=float).reshape(-1, 3).T
    peaks = Points(cells.astype(np.intp), us)
    if scaled.problem.integer:
        # The highest integer lies beside a peak, or beside a break.
        ends = (nodes.u == 0) | (nodes.u == 1)
        peaks = scaled.possible(peaks + nodes[ends])
        heights = np.append(objective, -y) @ scaled.columns(peaks)
    return Priced(
        y=y,
        peaks=peaks,
        heights=heights,
        excess=max([0.0, *heights.tolist()]),
        at_nodes=height,
    )


def _residual_and_weight(scaled: Scaled, y: Floats, objective: float) -> Floats:
    """The polynomials of r and of w, as [cell, r or w, power]."""
    combinations = np.zeros((2, len(y) + 2))
    combinations[0, 0], combinations[0, 1:-1], combinations[1, -1] = objective, -y, 1
    return combinations @ scaled.cells.table.coefficients


def _climb(r_and_w: list[list[float]], ends: list[float], slopes: list[float]) -> tuple[float, float]:
    """The peak of r/w between two nodes, and its height: by Newton's method on (r/w)′ = 0, or else by bisection."""
    left, right = ends
    u = left + (right - left) * slopes[0] / (slopes[0] - slopes[1])
    for _ in range(_STEPS):
        (r0, r1, r2), (w0, w1, w2) = (_with_derivatives(p, u) for p in r_and_w)
        if not w0 > 0:
            return u, 0.0  # w has underflowed
        height = r0 / w0
        slope, bend = (r1 - height * w1) / w0, (r2 - height * w2) / w0
        left, right = (u, right) if slope > 0 else (left, u)
        by_newton = bend < 0 and left <= u - slope / bend <= right
        following = u - slope / bend if by_newton else (left + right) / 2
        # A step gains half its first-order estimate, up to a term of the third order.
        gain = slope * (following - u) / 2
        u = following
        if gain <= (_LAST_GAIN if by_newton else _ROUNDING):
            return u, height + gain
    return u, height


def _with_derivatives(p: list[float], u: float) -> tuple[float, float, float]:
    """p(u), p′(u) and p″(u), by Horner's scheme."""
    value = first = second = 0.0
    for c in reversed(p):
        second = second * u + 2 * first
        first = first * u + value
        value = value * u + c
    return value, first, second


def first_grid(scaled: Scaled) -> Points:
    nodes = scaled.nodes
    distance = nodes.distances
    (near,) = (distance <= _FIRST_REACHES * scaled.reach).nonzero()
    equalities = int(np.count_nonzero(scaled.low == scaled.high))
    binding = max(equalities, min(len(scaled.low), _MOST_BINDING))
    room = max(_COLUMNS_PER_ROW * binding, _FEWEST_COLUMNS)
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
    shares = _CLUSTER if len(peaks) <= _FEW_PEAKS or scaled.sparse_form else _CLUSTER[1:2]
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
