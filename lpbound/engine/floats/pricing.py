"""Where a dual vector's residual peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.engine.floats.cells import Points
from lpbound.engine.floats.scaling import Scaled, derivatives
from lpbound.model.table import Ints

#: A point whose scaled residual is above minus this touches zero.
CONTACT = 1e-9
# Scaled residuals are of order one, so a smaller change is rounding.
_ROUNDING = 1e-16
# After a Newton step that gains less than this, the next would gain only rounding.
_LAST_GAIN = 1e-12
_STEPS = 30


@dataclass(frozen=True)
class Priced:
    """A dual vector with the local maxima of r/w that come near zero or pass it."""

    y: Floats
    peaks: Points
    heights: Floats
    #: The most that r/w exceeds zero.
    excess: float


def price(scaled: Scaled, y: Floats) -> Priced:
    nodes, (columns, slopes) = scaled.scaling.nodes.points, scaled.at_nodes
    multipliers = np.concatenate(([1.0], -y))
    height, slope = multipliers @ columns, multipliers @ slopes

    padded = np.concatenate(([-math.inf], height, [-math.inf]))
    top = (height >= padded[:-2]) & (height >= padded[2:]) & (height > -CONTACT)
    peaks, heights = nodes[top], height[top]

    # Between two nodes a concave r/w stays below its tangents; the factor allows for one that is not concave.
    rise = 2 * (nodes.u[1:] - nodes.u[:-1]) * np.maximum(slope[:-1], -slope[1:])
    turns = (slope[:-1] > 0) & (slope[1:] <= 0) & (nodes.cell[1:] == nodes.cell[:-1])
    may_touch = (np.maximum(height[:-1], height[1:]) + rise > -CONTACT) & (rise > _ROUNDING)
    (before,) = (turns & may_touch).nonzero()
    if before.size:
        between, their_heights = _climb(scaled, multipliers, slope, before)
        peaks, heights = peaks + between, np.concatenate((heights, their_heights))
    return Priced(y=y, peaks=peaks, heights=heights, excess=float(heights.max(initial=0.0)))


def _climb(scaled: Scaled, multipliers: Floats, slopes: Floats, before: Ints) -> tuple[Points, Floats]:
    """The peak between each of the nodes `before` and the next: Newton's method on (r/w)′ = 0, or else bisection."""
    nodes = scaled.scaling.nodes.points
    cell, left, right = nodes.cell[before], nodes.u[before], nodes.u[before + 1]
    functions = scaled.cells.table.coefficients[cell]
    r_and_w = np.concatenate(((multipliers @ functions[:, :-1])[:, None], functions[:, -1:]), axis=1)
    u = left + (right - left) * slopes[before] / (slopes[before] - slopes[before + 1])
    for _ in range(_STEPS):
        r, w = derivatives(r_and_w, u, 3).transpose(1, 2, 0)
        height = r[0] / w[0]
        slope, bend = (r[1:] - height * w[1:]) / w[0]
        left, right = np.where(slope > 0, u, left), np.where(slope > 0, right, u)
        newton = u - slope / np.minimum(bend, -(_ROUNDING**6))
        inside = (left <= newton) & (newton <= right)
        following = np.where(inside, newton, (left + right) / 2)
        # A step gains half its first-order estimate, up to a term of the third order.
        gain = slope * (following - u) / 2
        u = following
        if gain.max() <= (_LAST_GAIN if inside.all() else _ROUNDING):
            height += gain
            break
    return Points(cell, u), height
