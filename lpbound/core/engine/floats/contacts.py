"""A distribution in floats, and how an LP's solution on the grid becomes contact points off it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import to_float
from lpbound.core.engine.floats.cells import SHORTEST, Points
from lpbound.core.engine.floats.scaling import MANY_ROWS, Scaled
from lpbound.core.engine.newton import Atom, Cell, newton
from lpbound.core.polynomials.table import Ints, tabulate

#: How far a distribution in floats may miss a scaled row.
FEASIBLE = 1e-10
#: A scaled row this near to a limit is taken to be on it.
TIGHT = 1e-9
# A multiplier below this share of the largest is the solver's noise, and may even have the wrong sign.
_NOISE = 1e-12
# An atom at the very start moves in strides of this share of its cell.
_LEAST_STRIDE = 1e-3


@dataclass(frozen=True)
class Atoms:
    """Points of Q with their scaled weights."""

    points: Points
    weights: Floats

    def __getitem__(self, which: Any) -> Atoms:
        return Atoms(self.points[which], self.weights[which])

    def heavier_than(self, least: float) -> Atoms:
        return self if min(self.weights.tolist(), default=0.0) > least else self[self.weights > least]


class Guess(NamedTuple):
    """About where a contact point lies. If it is `free`, r′ = 0 there; the others sit at an end or at a break."""

    cell: int
    u: float
    weight: float
    free: bool


def totals(scaled: Scaled, atoms: Atoms) -> Floats:
    """The scaled value, then the scaled moments."""
    return scaled.columns(atoms.points) @ atoms.weights


def costless_rows(scaled: Scaled, points: Points) -> tuple[Floats, Floats, Floats]:
    """The rows of the costless limits at finite points, and their lows and highs, all scaled."""
    rows, cells = [limit.row for limit in scaled.rows.costless], scaled.cells
    values = np.zeros((len(rows), len(points)))
    for b, branch in enumerate(scaled.problem.branches):
        own = cells.branch[points.cell] == b
        table = tabulate([row.splines[b] for row in rows], branch.order, scale=scaled.problem.scale)
        values[:, own] = table.at(cells.distance(points[own]))
    values /= cells.table.values(points.cell, points.u)[-1]
    limits = np.array([(to_float(row.low), to_float(row.high)) for row in rows])
    units = np.abs(np.where(np.isfinite(limits), limits, 0)).max(axis=1)
    units = np.where(units > 0, units, np.abs(values[:, 0]) + math.ulp(0.0))
    return values / units[:, None], limits[:, 0] / units, limits[:, 1] / units


def refined(scaled: Scaled, atoms: Atoms) -> Atoms:
    """One step of iterative refinement, for weights that miss a row by a solver's tolerance."""
    if len(atoms.points) > MANY_ROWS:
        return atoms
    rows = scaled.columns(atoms.points)[1:]
    moments = rows @ atoms.weights
    tight = (moments < scaled.low + TIGHT) | (moments > scaled.high - TIGHT)
    error = (moments.clip(scaled.low, scaled.high) - moments)[tight]
    corrected = np.maximum(atoms.weights + np.linalg.lstsq(rows[tight], error)[0], 0)
    better = scaled.misses(rows @ corrected).max() < scaled.misses(moments).max()
    return Atoms(atoms.points, corrected) if better else atoms


def is_flat(scaled: Scaled, y: Floats, cells: Ints) -> np.ndarray:
    """Whether r is zero all over each of these cells: whether its terms cancel."""
    multipliers, functions = np.concatenate(([1.0], -y)), scaled.cells.table.coefficients[cells, :-1]
    r, terms = multipliers @ functions, np.abs(multipliers) @ np.abs(functions)
    return np.asarray(np.abs(r).max(axis=1) <= TIGHT * terms.max(axis=1))


def _guesses(scaled: Scaled, grid: Points, weights: Floats, y: Floats) -> list[Guess]:
    """The contacts of an LP's solution, in which two neighbours in the grid stand for one contact between them."""
    cells, (used,) = scaled.cells, (weights > 0).nonzero()
    distances, branches = cells.distance(grid), cells.branch[grid.cell]
    columns = [column[used].tolist() for column in (grid.cell, grid.u, weights, distances, branches)]
    flat = is_flat(scaled, y, grid.cell[used]).tolist()
    found: list[Guess] = []
    waiting = None  # the branch and the distance of the last point, if it may yet pair with the next
    for cell, u, weight, distance, b, anywhere in sorted(zip(*columns, flat, strict=True)):
        if anywhere:
            # Any point of this cell is as good as another, so the LP's own will do.
            found.append(Guess(cell=cell, u=u, weight=weight, free=False))
            waiting = None
            continue
        smooth = scaled.problem.branches[b].order > 1
        if (
            waiting is not None
            and waiting[0] == b
            and distance < math.inf
            and (smooth or cell == found[-1].cell)
            and not ((branches == b) & (waiting[1] < distances) & (distances < distance)).any()
        ):
            total = weight + found.pop().weight
            cell, u = cells.locate_one(b, waiting[1] + (distance - waiting[1]) * weight / total)
            found.append(Guess(cell=cell, u=u, weight=total, free=bool(cells.table.widths[cell] > 0)))
            waiting = None
        else:
            at_end = _at_an_end(scaled, cell, u)
            at_break = u == 0 or (u == 1 and cell < cells.spans[b][-1])
            found.append(Guess(cell=cell, u=u, weight=weight, free=not at_end and (smooth or not at_break)))
            waiting = None if smooth and at_end else (b, distance)
    return found


def _at_an_end(scaled: Scaled, cell: int, u: float) -> bool:
    """Whether a point is an escape, the end of its branch, or the spike that stands for the limit at its start."""
    b = scaled.cells.branch[cell]
    branch, span = scaled.problem.branches[b], scaled.cells.spans[b]
    at_end = not branch.endless and cell == span[-1] and u == 1
    is_spike = branch.order > 0 and cell == span.start and u <= SHORTEST
    return cell in scaled.cells.escapes or at_end or is_spike


def polish(scaled: Scaled, grid: Points, on_grid: Floats, y: Floats) -> tuple[Atoms, Floats] | None:
    """Atoms and a dual vector nearby that meet the optimality conditions; None if the iteration does not settle."""
    sizes = abs(y)
    y = np.where(sizes > _NOISE * sizes.max(), y, 0.0)
    (binding,) = np.logical_or(y, scaled.low == scaled.high).nonzero()
    guesses = _guesses(scaled, grid, on_grid, y)
    if not binding.size or not any(guess.free for guess in guesses):
        return None
    functions = [0, *(1 + row for row in binding.tolist())]
    atoms = [_atom(scaled, functions, guess) for guess in guesses]
    target = np.where(y > 0, scaled.high, scaled.low)[binding]
    found = newton(atoms, np.array([guess.weight for guess in guesses]), y[binding], target)
    if found is None:
        return None
    weights, multipliers = found
    polished = np.zeros(len(y))
    polished[binding] = multipliers
    points = Points(np.array([atom.cell.position for atom in atoms]), np.array([atom.u for atom in atoms]))
    # As an atom moved, its column kept the divisor w that it had at first.
    changes = [_w(scaled, atom.cell.position, atom.u) / atom.divisor for atom in atoms]
    return Atoms(points, weights * changes), polished


def _atom(scaled: Scaled, functions: list[int], guess: Guess) -> Atom:
    """A guess as an atom for Newton's method, which is to see only these functions of the table."""
    cells, table = scaled.cells, scaled.cells.table
    b = int(cells.branch[guess.cell])
    branch = scaled.problem.branches[b]

    def cell_at(position: int) -> Cell:
        polynomials = table.coefficients[position].take(functions, axis=0).T
        high = math.inf if branch.endless and position == cells.spans[b][-1] else 1.0
        return Cell(
            float(table.starts[position]), float(table.widths[position]), polynomials, 0.0, high, position
        )

    def locate(distance: float) -> tuple[Cell, float]:
        position, u = cells.locate_one(b, distance)
        return cell_at(position), u

    cell = cell_at(guess.cell)
    stride = max(cell.start + guess.u * cell.width, _LEAST_STRIDE * cell.width) if guess.free else 0.0
    # After two integrations r′ is continuous, so a contact may move across breaks.
    return Atom(cell, guess.u, _w(scaled, guess.cell, guess.u), stride, locate if branch.order > 1 else None)


def _w(scaled: Scaled, cell: int, u: float) -> float:
    """w at one point, without the cost of arrays."""
    total = 0.0
    for c in reversed(scaled.cells.table.coefficients[cell, -1].tolist()):
        total = total * u + c
    return total
