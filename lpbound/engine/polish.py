"""From an LP's solution on the grid to atoms off it."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from lpbound.base.checks import Floats
from lpbound.engine.newton import newton
from lpbound.engine.reduction import Points, Reduced
from lpbound.model.table import Table


def _locate(table: Table, distance: float) -> tuple[int, float]:
    """`Table.locate` for one distance, without the cost of arrays."""
    cell = max(bisect_right(table.starts, distance) - 1, 0)
    return cell, (distance - float(table.starts[cell])) / max(float(table.widths[cell]), 1e-300)


class _Atom:
    """A point of the table. It moves in units of its own distance, and its column keeps its first divisor w."""

    def __init__(self, reduced: Reduced, pick: list[int], cell: int, u: float, free: bool) -> None:
        self.reduced, self.pick, self.free = reduced, pick, free
        self._enter(cell, u)
        self.length, self.divisor = max(self.distance(), 1e-3 * self.width), self.w()

    def _enter(self, cell: int, u: float) -> None:
        table = self.reduced.table
        self.cell, self.u, self.width = cell, u, float(table.widths[cell])
        self.block = table.coefficients[cell].take(self.pick, axis=0).T

    def distance(self) -> float:
        return float(self.reduced.table.starts[self.cell]) + self.u * self.width

    def w(self) -> float:
        if self.u == math.inf:
            return 1.0
        total = 0.0
        for c in self.reduced.table.coefficients[self.cell, -1].tolist()[::-1]:
            total = total * self.u + c
        return total

    def derivatives(self) -> Floats:
        if self.u == math.inf:
            assert self.reduced.infinity is not None
            return np.outer([1.0, 0.0, 0.0], self.reduced.infinity[self.pick])
        u, stretch = self.u, self.length / self.width if self.free else 0.0
        values, firsts, seconds = [1 / self.divisor], [0.0], [0.0]
        for j in range(1, len(self.block)):
            seconds.append(j * stretch * firsts[-1])
            firsts.append(j * stretch * values[-1])
            values.append(u * values[-1])
        found: Floats = np.dot((values, firsts, seconds), self.block)
        return found

    def move(self, step: float) -> bool:
        table, problem = self.reduced.table, self.reduced.problem
        self.u += step * self.length / self.width
        if problem.order > 1 and not 0 <= self.u <= 1:
            self._enter(*_locate(table, self.distance()))
        open_ended = self.cell == len(table.starts) - 1 and problem.end == math.inf
        return self.u >= 0 and (self.u <= 1 or open_ended) and self.cell + self.u > 0


def polish(reduced: Reduced, grid: Points, q: Floats, y: Floats) -> tuple[Points, Floats, Floats] | None:
    """Atoms, their weights and a dual vector; None if Newton's method does not settle."""
    support = _support(reduced, grid, q)
    # A smaller multiplier is the solver's noise, and may even have the wrong sign.
    (active,) = ((abs(y) > 1e-12 * abs(y).max()) | (reduced.low == reduced.high)).nonzero()
    if not active.size or not any(free for *_, free in support):
        return None
    pick = [0, *(i + 1 for i in active.tolist())]
    atoms = [_Atom(reduced, pick, cell, u, free) for cell, u, _, free in support]
    target = np.where(y > 0, reduced.high, reduced.low)[active]
    if (found := newton(atoms, np.array([weight for _, _, weight, _ in support]), y[active], target)) is None:
        return None
    polished = np.zeros(len(y))
    polished[active] = found[1]
    points = Points(np.array([atom.cell for atom in atoms]), np.array([atom.u for atom in atoms]))
    return points, found[0] * [atom.w() / atom.divisor for atom in atoms], polished


def _support(reduced: Reduced, grid: Points, q: Floats) -> list[tuple[int, float, float, bool]]:
    """Cell, u, weight and whether it may move. Two neighbours in the grid stand for one atom between them."""
    table, (used,) = reduced.table, (q > 0).nonzero()
    smooth, first, last = reduced.problem.order > 1, float(reduced.nodes.u[0]), len(table.starts) - 1
    bounded, distances = reduced.problem.end < math.inf, reduced.distance(grid)
    points = zip(*(part[used].tolist() for part in (grid.cell, grid.u, q, distances)), strict=True)
    atoms: list[tuple[int, float, float, bool]] = []
    before = None
    for cell, u, weight, distance in sorted(points):
        if (
            before is not None
            and u < math.inf
            and (smooth or cell == atoms[-1][0])
            and not ((before < distances) & (distances < distance)).any()
        ):
            total = weight + atoms.pop()[2]
            cell, u = _locate(table, before + (distance - before) * weight / total)
            atoms.append((cell, u, total, bool(table.widths[cell] > 0)))
            before = None
        else:
            at_end = u == math.inf or (cell, u) == (0, first) or (bounded and (cell, u) == (last, 1))
            at_break = u == 0 or (u == 1 and cell < last)
            atoms.append((cell, u, weight, not at_end and (smooth or not at_break)))
            before = None if smooth and at_end else distance
    return atoms
