"""Where a dual vector's residual peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.floats.cells import Points
from lpbound.core.engine.floats.scaling import Scaled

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
    #: r/w at the nodes.
    at_nodes: Floats


def price(scaled: Scaled, y: Floats, *, objective: float = 1.0) -> Priced:
    """The residual is r = objective × H − Σ yᵢ Gᵢ."""
    nodes, r_and_w = scaled.scaling.nodes.points, _residual_and_weight(scaled, y, objective)
    (r, w), (r_slope, w_slope) = scaled.scaling.nodes.values_and_slopes(r_and_w)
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
