"""Where a dual vector's residual peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.engine.reduction import Points, Reduced

#: A point whose scaled residual is above minus this touches zero.
CONTACT = 1e-9


@dataclass(frozen=True)
class Priced:
    """A dual vector with the local maxima of r/w that come near zero or pass it."""

    y: Floats
    peaks: Points
    heights: Floats
    #: The most that r/w exceeds zero.
    excess: float


def _derivatives(coefficients: Floats, u: Floats) -> Floats:
    """The value and two derivatives, as [point, function, derivative], of each point's polynomials."""
    factors, exponents = _monomial_derivatives(coefficients.shape[-1])
    return coefficients @ (factors * u[:, None, None] ** exponents)


@cache
def _monomial_derivatives(size: int) -> tuple[Floats, Floats]:
    j = np.arange(size, dtype=float)[:, None]
    return np.hstack((j**0, j, j * (j - 1))), np.maximum(j - np.arange(3), 0)


def price(reduced: Reduced, y: Floats) -> Priced:
    weights = np.concatenate(([1.0], -y))
    nodes, rho, slope = reduced.nodes, weights @ reduced.at_nodes, weights @ reduced.slopes
    step = nodes.u[1:] - nodes.u[:-1]
    # Between two nodes a concave r/w stays below its tangents; the factor allows for one that is not concave.
    rise = 2 * step * np.maximum(slope[:-1], -slope[1:])
    turns = (slope[:-1] > 0) & (slope[1:] <= 0) & (nodes.cell[1:] == nodes.cell[:-1])
    (i,) = (turns & (np.maximum(rho[:-1], rho[1:]) + rise > -CONTACT) & (rise > 1e-16)).nonzero()

    padded = np.concatenate(([-math.inf], rho, [-math.inf]))
    top = (rho >= padded[:-2]) & (rho >= padded[2:]) & (rho > -CONTACT)
    peaks, heights = nodes[top], rho[top]
    if i.size:
        cell, left, right = nodes.cell[i], nodes.u[i], nodes.u[i + 1]
        table = reduced.table.coefficients[cell]
        pair = np.concatenate(((weights @ table[:, :-1])[:, None], table[:, -1:]), axis=1)
        u = left + step[i] * slope[i] / (slope[i] - slope[i + 1])
        for _ in range(30):
            # Newton's method on (r/w)′ = 0, with bisection where it would leave the bracket.
            r, w = _derivatives(pair, u).transpose(1, 2, 0)
            height = r[0] / w[0]
            first, second = r[1] - height * w[1], r[2] - height * w[2]
            left, right = np.where(first > 0, u, left), np.where(first > 0, right, u)
            newton = u - first / np.minimum(second, -1e-100 * w[0])
            following = np.where((left <= newton) & (newton <= right), newton, (left + right) / 2)
            # A step gains half its first-order estimate, up to a term of the third order.
            gain, u = first * (following - u) / (2 * w[0]), following
            if gain.max() <= 1e-12 and (gain.max() <= 1e-16 or (u == newton).all()):
                height += gain
                break
        peaks, heights = peaks + Points(cell, u), np.concatenate((heights, height))
    excess = float(heights.max(initial=0.0))
    if reduced.infinity is not None:
        excess = max(excess, float(weights @ reduced.infinity))
    return Priced(y, peaks, heights, excess)
