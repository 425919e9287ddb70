"""Solve, price, grow: the search for a good dual vector and a good tail. It proves nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.engine.backends.lp import Backend, Lp
from lpbound.engine.grid import first_grid, new_points
from lpbound.engine.polish import polish
from lpbound.engine.pricing import Priced, price
from lpbound.engine.reduction import Points, Reduced

#: How far a witness may miss a scaled row.
FEASIBLE = 1e-10
# What missing a row costs once the grid has proved too coarse to meet them all; it also caps the dual.
_PENALTY = 1e6
# Columns with larger entries are scaled down. Scaling more would hide their reduced costs from the solver.
_LARGEST = 1e6


@dataclass
class Search:
    """The best dual vector and the best tail so far, with their scaled values."""

    reduced: Reduced
    dual: Priced | None = None
    value: float = math.inf
    atoms: Points | None = None
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    witness: float = -math.inf
    history: list[tuple[int, float, float]] = field(default_factory=list)
    failure: SolverError | None = None

    def offer_dual(self, y: Floats, moments: Floats) -> Priced:
        reduced = self.reduced
        y = np.where(np.isfinite(np.where(y > 0, reduced.high, reduced.low)), y, 0.0)
        priced = price(reduced, y)
        lifted = y + priced.excess * reduced.lift
        limits = np.where(lifted > 0, reduced.high, np.where(lifted < 0, reduced.low, 0.0))
        if reduced.problem.groups:
            limits = np.where([row.joint for row in reduced.rows.active], moments, limits)
        if (value := float(lifted @ limits)) < self.value:
            self.dual, self.value = priced, value
        return priced

    def offer_tail(self, atoms: Points, weights: Floats, y: Floats) -> None:
        """A tail's value counts less what its misses are worth, so that they cannot close the gap."""
        atoms, weights = atoms[weights > 0], weights[weights > 0]
        columns = self.reduced.columns(atoms)
        totals = columns @ weights
        miss = misses(self.reduced, totals[1:])
        if weights.size and 1e-13 < miss.max() < 1e-6:
            weights = refined(self.reduced, columns[1:], weights)
            totals = columns @ weights
            miss = misses(self.reduced, totals[1:])
        if miss.max() <= FEASIBLE and (witness := float(totals[0] - np.abs(y) @ miss)) > self.witness:
            self.atoms, self.weights, self.witness = atoms, weights, witness

    def closed(self, rtol: float, atol: float) -> bool:
        return self.atoms is not None and self.value - self.witness <= rtol * abs(self.witness) + atol


def misses(reduced: Reduced, moments: Floats) -> Floats:
    return np.maximum(np.maximum(reduced.low - moments, moments - reduced.high), 0)


def refined(reduced: Reduced, rows: Floats, weights: Floats) -> Floats:
    """One step of iterative refinement, for weights that miss a row by a solver's tolerance."""
    moments = rows @ weights
    tight = (moments < reduced.low + 1e-9) | (moments > reduced.high - 1e-9)
    error = (moments.clip(reduced.low, reduced.high) - moments)[tight]
    better = np.maximum(weights + np.linalg.lstsq(rows[tight], error)[0], 0)
    return min(weights, better, key=lambda w: misses(reduced, rows @ w).max())


def search(reduced: Reduced, backend: Backend, rtol: float, atol: float, max_rounds: int) -> Search:
    """Stops when the gap closes, or when the value falls below what any tail could give: then none fits."""
    best = Search(reduced)
    lp, m = backend(reduced), len(reduced.low)
    fresh = first_grid(reduced)
    grid, sizes, real = fresh[:0], np.zeros(0), np.zeros(0, dtype=bool)
    if reduced.at_nodes[0].max() <= 0:
        # The bound may be exactly zero, which a degenerate LP would prove only up to rounding.
        best.offer_dual(np.zeros(m), np.where(np.isfinite(reduced.high), reduced.high, 1.0))
    for _ in range(max_rounds):
        columns = reduced.columns(fresh)
        size = np.maximum(np.abs(columns).max(axis=0, initial=0) / _LARGEST, 1)
        grid, sizes, real = grid + fresh, np.concatenate((sizes, size)), np.concatenate((real, size > 0))
        try:
            solution = _or_none(lp, columns / size) if real.all() else lp.solve(columns / size)
            if solution is None and real.all():
                real = np.append(real, np.zeros(2 * m, dtype=bool))
                penalty = _PENALTY if reduced.at_nodes[0].any() else 1.0
                solution = lp.solve(np.vstack((np.full(2 * m, -penalty), np.hstack((np.eye(m), -np.eye(m))))))
            if solution is None or not all(np.isfinite(part).all() for part in solution):
                raise SolverError("The solver found no solution of an LP that has one.")
        except SolverError as error:
            best.failure = error
            break
        q, y = solution[0][real] / sizes, solution[1]
        slack = solution[0][~real].reshape(2, -1)
        moments, missed = reduced.high, float(slack.sum())
        if reduced.problem.groups:
            moments = reduced.columns(grid[q > 0])[1:] @ q[q > 0] + (slack[0] - slack[1] if slack.size else 0)
        prices = []
        if not reduced.problem.groups and missed <= 0 and (polished := polish(reduced, grid, q, y)):
            best.offer_tail(*polished)
            prices.append(best.offer_dual(polished[2], moments))
        if not best.closed(rtol, atol):
            if not reduced.problem.groups or missed <= 10 * FEASIBLE:
                best.offer_tail(grid, q, y)
            prices.append(best.offer_dual(y, moments))
        best.history.append((len(grid), best.value, best.witness))
        if best.closed(rtol, atol) or (best.atoms is None and _hopeless(best)):
            break
        if not len(fresh := new_points(reduced, grid, prices)):
            break
    return best


def _or_none(lp: Lp, columns: Floats) -> tuple[Floats, Floats] | None:
    """A solver that cannot decide an LP has usually met one that is all but infeasible."""
    try:
        return lp.solve(columns)
    except SolverError:
        return None


def _hopeless(best: Search) -> bool:
    """Scaled weights add up to at most twice the lift's size, which bounds any tail's value from below."""
    least = min(best.reduced.at_nodes[0].min(), 0.0)
    return bool(best.value < 4 * np.abs(best.reduced.lift).sum() * least - 1e-13)
