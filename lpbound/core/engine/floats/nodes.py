"""Where the residual is sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.floats.cells import SHORTEST, Cells, Points
from lpbound.core.polynomials.table import Ints
from lpbound.core.problem import MomentProblem

# The geometric nodes, in octaves. Three to an octave cover the problem's lengths, with a margin on either side.
_DENSE_STEP, _BELOW, _ABOVE = 1 / 3, 5, 4
# Below them, a few reach towards the start, where r/w has all but its limit.
_NEAR = np.arange(-40, 0, 8)
# Above them, r/w nears its limit like 1/s, so it is linear in 1/s to rounding error after this many more octaves.
_FAR, _FAR_STEP = 20, 2
# Powers of the distance must stay well within floats.
_MOST_OCTAVES = 500
# So many functions are evaluated at a time.
_BLOCK = 64


@dataclass(frozen=True)
class Nodes:
    #: In order on each branch, and last the escapes.
    points: Points
    #: The positions of those that the problem's own lengths single out.
    natural: Ints
    distances: Floats
    #: The powers of each node's u and their derivatives, as [node, power, value or slope].
    powers: Floats

    def values_and_slopes(self, polynomials: Floats) -> Floats:
        """From [cell, function, power] to [value or slope in u, function, node]."""
        return (polynomials[self.points.cell] @ self.powers).T

    def values(self, polynomials: Floats) -> Floats:
        """From [cell, function, power] to [function, node], in blocks that take little memory."""
        blocks = range(0, polynomials.shape[1], _BLOCK)
        return np.concatenate(
            [self.values_and_slopes(polynomials[:, i : i + _BLOCK])[0].copy() for i in blocks]
        )


def reach_of(problem: MomentProblem, cells: Cells, branch: int) -> float:
    """No break and no natural length lies beyond this many scales."""
    last = cells.spans[branch][-1]
    width = float(cells.table.widths[last])
    return width if problem.branches[branch].endless else float(cells.table.starts[last]) + width


def nodes_of(problem: MomentProblem, cells: Cells, growth: list[int]) -> Nodes:
    parts = [_on_branch(problem, cells, b, grows=growth[b] > 0) for b in range(len(problem.branches))]
    escapes = np.array(cells.escapes, dtype=np.intp)
    cell = np.concatenate([*(own.cell for own, _ in parts), escapes])
    u = np.concatenate([*(own.u for own, _ in parts), np.zeros(len(escapes))])
    (natural,) = np.concatenate([*(is_natural for _, is_natural in parts), np.ones(len(escapes))]).nonzero()
    size = cells.table.coefficients.shape[2]
    powers = np.zeros((len(u), size, 2))
    powers[:, 0, 0] = 1
    for j in range(1, size):
        powers[:, j, 0] = powers[:, j - 1, 0] * u
        powers[:, j, 1] = powers[:, j - 1, 0] * j
    points = Points(cell, u)
    return Nodes(points=points, natural=natural, distances=cells.distance(points), powers=powers)


def _on_branch(problem: MomentProblem, cells: Cells, b: int, *, grows: bool) -> tuple[Points, np.ndarray]:
    """Even steps in each cell, and geometric ones along the whole branch; and which are natural lengths."""
    branch, span, widths = problem.branches[b], cells.spans[b], cells.table.widths
    size, reach = cells.table.coefficients.shape[2], reach_of(problem, cells, b)
    if not reach:
        return Points(np.array([span.start]), np.zeros(1)), np.ones(1, dtype=bool)
    first = min(next(float(widths[cell]) for cell in span if widths[cell] > 0), 1.0)
    lengths = np.array([*problem.lengths, problem.scale]) / problem.scale
    low, high = math.log2(min(first, lengths.min())) - _BELOW, math.log2(reach) + _ABOVE
    # Powers of x settle only once the distance dwarfs the start's own distance from zero.
    origin = abs(float(branch.start)) / problem.scale if grows else 0.0
    far = high + min(_FAR + math.log2(max(origin / reach, 1)), _MOST_OCTAVES / size)
    octaves = np.concatenate(
        (low + _NEAR, np.arange(low, high, _DENSE_STEP), np.arange(high, far, _FAR_STEP))
    )
    along = 2.0**octaves
    if not branch.endless:
        lengths, along = lengths[lengths < reach], along[along < reach]

    cell, step = np.divmod(np.arange(len(span) * (size + 2)), size + 2)
    even = Points(span.start + cell, step / (size + 1))
    if branch.order:
        even.u[0] = SHORTEST * first / widths[span.start]
    points = cells.locate(b, np.concatenate((lengths, along))) + even
    order = np.lexsort((points.u, points.cell))
    order = order[(widths[points.cell[order]] > 0) | (points.u[order] == 0)]
    return points[order], order < len(lengths)
