"""Solve, price, grow: the search in floats for a good dual vector and a good tail."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.engine.backends.lp import Backend, LpCoupling, LpRows
from lpbound.engine.floats.cells import NO_POINTS, Points
from lpbound.engine.floats.contacts import FEASIBLE, Atoms, contacts, refined, totals
from lpbound.engine.floats.grid import first_grid, new_points
from lpbound.engine.floats.polish import polish
from lpbound.engine.floats.pricing import Priced, price
from lpbound.engine.floats.scaling import Scaled

# What missing a row costs once the grid has proved too coarse to meet them all; it also caps the dual.
_PENALTY = 1e6
# Columns with larger entries are scaled down. Scaling more would hide their reduced costs from the solver.
_LARGEST = 1e6
# A miss between these is a solver's tolerance, which refinement can remove.
_ROUNDING, _TOLERABLE = 1e-13, 1e-6


@dataclass
class Search:
    """The best dual vector and the best tail so far, with their scaled values."""

    scaled: Scaled
    dual: Priced | None = None
    value: float = math.inf
    atoms: Atoms | None = None
    witness: float = -math.inf
    #: After each round: the number of columns, `value` and `witness`.
    history: list[tuple[int, float, float]] = field(default_factory=list)

    def offer_dual(self, y: Floats, moments: Floats | None = None) -> Priced:
        """`moments` are those of the LP's solution, which stand for the limits of coupled rows."""
        scaled = self.scaled
        y = np.where(np.isfinite(np.where(y > 0, scaled.high, scaled.low)), y, 0.0)
        priced = price(scaled, y)
        lifted = y + priced.excess * scaled.scaling.lift
        limits = np.where(lifted > 0, scaled.high, np.where(lifted < 0, scaled.low, 0.0))
        if moments is not None:
            limits = np.where([row.coupled for row in scaled.rows.active], moments, limits)
        value = float(lifted @ limits)
        if value < self.value:
            self.dual, self.value = priced, value
        return priced

    def offer_tail(self, atoms: Atoms, y: Floats) -> None:
        """A tail's value counts less what its misses are worth, so that they cannot close the gap."""
        atoms = atoms.heavier_than(0)
        found = totals(self.scaled, atoms)
        misses = self.scaled.misses(found[1:])
        if atoms.weights.size and _ROUNDING < misses.max() < _TOLERABLE:
            atoms = refined(self.scaled, atoms)
            found = totals(self.scaled, atoms)
            misses = self.scaled.misses(found[1:])
        witness = float(found[0] - np.abs(y) @ misses)
        if misses.max() <= FEASIBLE and witness > self.witness:
            self.atoms, self.witness = atoms, witness

    def closed(self, rtol: float, atol: float) -> bool:
        return self.atoms is not None and self.value - self.witness <= rtol * abs(self.witness) + atol

    def excludes_every_tail(self) -> bool:
        """Whether the bound is below any tail's value. Scaled weights add up to at most twice the lift's size."""
        if self.atoms is not None:
            return False
        least_cost = min(self.scaled.at_nodes[0][0].min(), 0.0)
        return bool(self.value < 4 * np.abs(self.scaled.scaling.lift).sum() * least_cost - _ROUNDING)


def search(scaled: Scaled, backend: Backend, rtol: float, atol: float, max_rounds: int) -> Search:
    """Go on until the gap closes, no tail can fit, floats have nothing more to offer, or the rounds are used up."""
    best, lp, fresh = Search(scaled), _GridLp(scaled, backend), first_grid(scaled)
    no_dual = np.zeros(len(scaled.low))
    if scaled.at_nodes[0][0].max() <= 0:
        # The bound may be exactly zero, which a degenerate LP would prove only up to rounding.
        best.offer_dual(no_dual)
    try:
        for _ in range(max_rounds):
            prices = _take_round(best, lp.solve(fresh), rtol, atol)
            best.history.append((len(lp.grid), best.value, best.witness))
            if best.closed(rtol, atol) or best.excludes_every_tail():
                break
            fresh = new_points(scaled, lp.grid, prices)
            if not len(fresh):
                break
    except (SolverError, np.linalg.LinAlgError):
        pass  # floats have failed, and what they found so far is handed on
    if best.dual is None:
        best.offer_dual(no_dual)
    return best


@dataclass(frozen=True)
class _Solution:
    grid: Points
    weights: Floats
    y: Floats
    #: What the penalised columns add to each row, which is what the tail lacks.
    shortfall: Floats


def _take_round(best: Search, solution: _Solution, rtol: float, atol: float) -> list[Priced]:
    """Offer the LP's solution, polished and as it is. Returns the dual vectors that were priced."""
    scaled, y, prices = best.scaled, solution.y, []
    missed = float(np.abs(solution.shortfall).sum())
    on_grid = Atoms(solution.grid, solution.weights)
    if scaled.problem.couplings:
        # Only the conic solver knows whether the moments lie in their set.
        if missed <= FEASIBLE:
            best.offer_tail(on_grid, y)
        return [best.offer_dual(y, totals(scaled, on_grid)[1:] + solution.shortfall)]
    polished = None if missed else polish(scaled, contacts(scaled, solution.grid, solution.weights), y)
    if polished is not None:
        best.offer_tail(*polished)
        prices.append(best.offer_dual(polished[1]))
    if not best.closed(rtol, atol):
        best.offer_tail(on_grid, y)
        prices.append(best.offer_dual(y))
    return prices


class _GridLp:
    """The LP on the grid. Once the grid is too coarse to meet every row, rows may be missed at a penalty."""

    def __init__(self, scaled: Scaled, backend: Backend) -> None:
        self.scaled, self.lp, self.grid = scaled, backend(_lp_rows(scaled)), NO_POINTS
        self.divisors = np.zeros(0)
        #: Where the penalised columns stand among the LP's: one up and one down for each row.
        self.penalised = slice(0, 0)

    def solve(self, fresh: Points) -> _Solution:
        columns, m = self.scaled.columns(fresh), len(self.scaled.low)
        divisors = np.maximum(np.abs(columns).max(axis=0) / _LARGEST, 1)
        self.grid, self.divisors = self.grid + fresh, np.append(self.divisors, divisors)
        found = self.lp.solve(columns / divisors)
        if found is None and not self.penalised.stop:
            self.penalised = slice(len(self.grid), len(self.grid) + 2 * m)
            penalty = _PENALTY if self.scaled.at_nodes[0][0].any() else 1.0
            found = self.lp.solve(np.vstack((np.full(2 * m, -penalty), np.hstack((np.eye(m), -np.eye(m))))))
        if found is None or not (np.isfinite(found[0]).all() and np.isfinite(found[1]).all()):
            raise SolverError("The solver found no solution of an LP that has one.")
        weights, y = found
        shortfall = np.zeros(m)
        if self.penalised.stop:
            up, down = weights[self.penalised].reshape(2, m)
            weights, shortfall = np.delete(weights, self.penalised), up - down
        return _Solution(grid=self.grid, weights=weights / self.divisors, y=y, shortfall=shortfall)


def _lp_rows(scaled: Scaled) -> LpRows:
    couplings = []
    for coupling in scaled.problem.couplings:
        rows = np.array([i for i, row in enumerate(scaled.rows.active) if row.source in coupling.rows])
        couplings.append(
            LpCoupling(rows=rows, units=scaled.scaling.units[1:][rows], form=coupling.region.cvxpy_form)
        )
    return LpRows(low=scaled.low, high=scaled.high, couplings=couplings)
