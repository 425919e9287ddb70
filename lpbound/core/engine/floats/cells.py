"""The tables of all branches as one, and points in it."""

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
