"""A tail in floats, and the contact points that an LP's solution stands for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import to_float
from lpbound.core.engine.floats.cells import SHORTEST, Points
from lpbound.core.engine.floats.scaling import Scaled
from lpbound.core.polynomials.table import Ints, tabulate

#: How far a tail in floats may miss a scaled row.
FEASIBLE = 1e-10
#: A scaled row this near to a limit is taken to be on it.
TIGHT = 1e-9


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


def passive_rows(scaled: Scaled, points: Points) -> tuple[Floats, Floats, Floats]:
    """The passive rows at finite points, and their limits, all scaled."""
    rows, cells = [free.row for free in scaled.rows.passive], scaled.cells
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
    rows = scaled.columns(atoms.points)[1:]
    moments = rows @ atoms.weights
    tight = (moments < scaled.low + TIGHT) | (moments > scaled.high - TIGHT)
    error = (moments.clip(scaled.low, scaled.high) - moments)[tight]
    corrected = np.maximum(atoms.weights + np.linalg.lstsq(rows[tight], error)[0], 0)
    better = scaled.misses(rows @ corrected).max() < scaled.misses(moments).max()
    return Atoms(atoms.points, corrected) if better else atoms


def is_spike(scaled: Scaled, cell: int, u: float) -> bool:
    """Whether a point is the very short ramp that stands for the limit at the start of its branch."""
    branch = scaled.cells.branch[cell]
    return bool(
        scaled.problem.branches[branch].order and cell == scaled.cells.spans[branch].start and u <= SHORTEST
    )


def is_flat(scaled: Scaled, y: Floats, cells: Ints) -> np.ndarray:
    """Whether r is zero all over each of these cells: whether its terms cancel."""
    multipliers, functions = np.concatenate(([1.0], -y)), scaled.cells.table.coefficients[cells, :-1]
    r, terms = multipliers @ functions, np.abs(multipliers) @ np.abs(functions)
    return np.asarray(np.abs(r).max(axis=1) <= TIGHT * terms.max(axis=1))


def contacts(scaled: Scaled, grid: Points, weights: Floats, y: Floats) -> list[Guess]:
    """From an LP's solution, in which two neighbours in the grid stand for one contact between them."""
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
        # After two integrations r′ is continuous, so a contact may move across breaks.
        smooth = scaled.problem.branches[b].order > 1
        may_pair = (
            waiting is not None
            and waiting[0] == b
            and distance < math.inf
            and (smooth or cell == found[-1].cell)
        )
        if (
            waiting
            and may_pair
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
    b = scaled.cells.branch[cell]
    at_endpoint = not scaled.problem.branches[b].endless and cell == scaled.cells.spans[b][-1] and u == 1
    return cell in scaled.cells.escapes or at_endpoint or is_spike(scaled, cell, u)
