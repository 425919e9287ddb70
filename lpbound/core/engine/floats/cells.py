"""The tables of all branches as one; points in it; and the nodes, which are the points where a residual is sampled."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.rows import Rows
from lpbound.core.polynomials.table import NO_WIDTH, Ints, Table, tabulate
from lpbound.core.problem import MomentProblem

#: A ramp this short, as a share of the first cell or of the scale, stands for the limit at the start.
SHORTEST = 2.0**-56

# The geometric nodes are given in octaves. Over the problem's own lengths they are this far apart.
_DENSE_STEP = 1 / 3
# They stay so for this many octaves below the shortest length, and above the longest.
_BELOW, _ABOVE = 5, 4
# Below that, a few reach towards the start, where r/w has all but its limit.
_NEAR = np.arange(-40, 0, 8)
# Above it, r/w nears its limit like 1/s, so it is linear in 1/s to rounding error after this many more octaves.
_FAR = 20
_FAR_STEP = 2
# The highest power of the distance stays within this many octaves, and so well within floats.
_MOST_OCTAVES = 500
# So many nodes are evaluated at a time.
_BLOCK = 256


@dataclass(frozen=True)
class Points:
    """Lengths of ramps, each as a cell and a coordinate u in it."""

    cell: Ints
    u: Floats

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, which: Any) -> Points:
        return Points(self.cell[which], self.u[which])

    def __add__(self, other: Points) -> Points:
        return Points(np.concatenate((self.cell, other.cell)), np.concatenate((self.u, other.u)))


NO_POINTS = Points(np.zeros(0, dtype=np.intp), np.zeros(0))


@dataclass(frozen=True)
class Cells:
    """The objective and the active rows on each branch in turn, and last a cell for each escape.

    An escape's cell starts at infinity and has no width. Its functions are their leading coefficients far out.
    """

    table: Table
    #: The cells of each branch.
    spans: list[range]
    #: The branch of each cell.
    branch: Ints

    @property
    def escapes(self) -> range:
        return range(self.spans[-1].stop, len(self.branch))

    def distance(self, points: Points) -> Floats:
        """From the start of each point's branch, in scales. It is infinite for an escape."""
        return self.table.starts[points.cell] + points.u * self.table.widths[points.cell]

    def function(self, position: int, points: Points) -> Floats:
        """One function at each point."""
        coefficients = self.table.coefficients[points.cell, position]
        values: Floats = (coefficients * points.u[:, None] ** np.arange(coefficients.shape[1])).sum(axis=1)
        return values

    def over_last(self, points: Points) -> Floats:
        """Each function but the last, divided by the last: a column for each point."""
        values = self.table.values(points.cell, points.u)
        columns: Floats = values[:-1] / values[-1]
        return columns

    def locate(self, branch: int, distance: Floats) -> Points:
        span, table = self.spans[branch], self.table
        cell = span.start + np.maximum(
            table.starts[span.start : span.stop].searchsorted(distance, "right") - 1, 0
        )
        return Points(cell, (distance - table.starts[cell]) / np.maximum(table.widths[cell], NO_WIDTH))

    def locate_one(self, branch: int, distance: float) -> tuple[int, float]:
        """`locate` without the cost of arrays."""
        span, table = self.spans[branch], self.table
        cell = bisect_right(table.starts, distance, span.start + 1, span.stop) - 1
        return cell, (distance - float(table.starts[cell])) / max(float(table.widths[cell]), NO_WIDTH)


def cells_of(problem: MomentProblem, rows: Rows) -> Cells:
    reach = max(problem.scale, *problem.lengths, 0.0) / problem.scale
    tables = []
    for b, branch in enumerate(problem.branches):
        objective = problem.objective[b].upper
        assert objective is not None
        splines = [objective, *(row.splines[b] for row in rows.active)]
        tables.append(tabulate(splines, branch.order, end=branch.end, scale=problem.scale, reach=reach))
    owners = [b for b, table in enumerate(tables) for _ in table.edges]
    owners += [escape.branch for escape in rows.escapes]
    starts, widths = np.full(len(owners), math.inf), np.zeros(len(owners))
    size = max(table.coefficients.shape[2] for table in tables)
    coefficients = np.zeros((len(owners), 1 + len(rows.active), size))
    spans, first = [], 0
    for table in tables:
        stop = first + len(table.edges)
        starts[first:stop], widths[first:stop] = table.starts, table.widths
        coefficients[first:stop, :, : table.coefficients.shape[2]] = table.coefficients
        spans.append(range(first, stop))
        first = stop
    for cell, escape in enumerate(rows.escapes, first):
        power = problem.branches[escape.branch].order + escape.degree
        coefficients[cell, :, 0] = tables[escape.branch].coefficients[-1, :, power]
    edges = (*(edge for table in tables for edge in table.edges), *[math.inf] * len(rows.escapes))
    return Cells(Table(edges, starts, widths, coefficients), spans, np.array(owners, dtype=np.intp))


def possible_points(problem: MomentProblem, cells: Cells, points: Points) -> Points:
    """The points themselves; or where only integers count, the two beside each, and the escapes among the points."""
    if not problem.integer:
        return points
    distance, branches = cells.distance(points) * problem.scale, cells.branch[points.cell]
    found = points[distance == math.inf]
    for b, branch in enumerate(problem.branches):
        first = float(math.ceil(branch.start) - branch.start)
        below = np.floor(distance[(branches == b) & (distance < math.inf)] - first)
        last = np.floor(float(branch.length) - first)
        steps = np.unique(np.concatenate((below, below + 1)).clip(0, last))
        beside = cells.locate(b, (first + steps) / problem.scale)
        # The value at a break itself has a cell of no width, just before the one that follows the break.
        at_break = (beside.u == 0) & (cells.table.widths[beside.cell] > 0)
        found += Points(beside.cell - at_break, beside.u)
    return found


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
        values = np.empty((len(self.points), polynomials.shape[1]))
        for first in range(0, len(self.points), _BLOCK):
            block = slice(first, first + _BLOCK)
            values[block] = np.einsum(
                "nij,nj->ni", polynomials[self.points.cell[block]], self.powers[block, :, 0]
            )
        return values.T


def reach_of(problem: MomentProblem, cells: Cells, branch: int) -> float:
    """No break and no natural length lies beyond this many scales."""
    last = cells.spans[branch][-1]
    width = float(cells.table.widths[last])
    return width if problem.branches[branch].endless else float(cells.table.starts[last]) + width


def nodes_of(problem: MomentProblem, cells: Cells, capped: list[int]) -> Nodes:
    parts = [_on_branch(problem, cells, b, grows=capped[b] > 0) for b in range(len(problem.branches))]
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
