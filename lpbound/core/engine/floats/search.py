"""Solve, price, grow: the search in floats for a good dual vector and a good distribution.

The function w, and the Slater direction that makes it, are explained in `scaling`.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.core.engine.floats.cells import Points
from lpbound.core.engine.floats.contacts import FEASIBLE, Atoms, polish, refined, totals
from lpbound.core.engine.floats.grid import GridLp, Solution, lp_rows
from lpbound.core.engine.floats.pricing import Priced, first_grid, new_points, price
from lpbound.core.engine.floats.scaling import MANY_ROWS, Scaled
from lpbound.core.engine.options import Options

# A row that is missed by less than this is missed by rounding.
_ROUNDING = 1e-13
# A miss up to this is a solver's tolerance, which refinement can remove.
_TOLERABLE = 1e-6
# The work of a round: in any case, for each node, and for each entry of the LP in its dense form.
_PER_ROUND, _PER_NODE, _PER_ENTRY = 4000, 0.5, 0.1
# So many rounds are allowed even when the budget is spent.
_FEWEST_ROUNDS = 8


@dataclass
class Search:
    """The best dual vector and the best atoms so far, with their scaled values."""

    scaled: Scaled
    dual: Priced | None = None
    value: float = math.inf
    atoms: Atoms | None = None
    reached: float = -math.inf
    #: The last LP's own solution, with its dual. It is seldom the best, but its weights are well determined.
    vertex: tuple[Atoms, Floats] | None = None
    #: A dual vector that seems to prove that no distribution fits.
    farkas: Priced | None = None
    #: After each round: the number of columns, `value` and `reached`.
    history: list[tuple[int, float, float]] = field(default_factory=list)

    def offer_dual(self, y: Floats, moments: Floats | None = None) -> Priced:
        priced = price(self.scaled, _within_limits(self.scaled, y))
        value = _most(self.scaled, priced.y + priced.excess * self.scaled.slater, moments)
        if value < self.value:
            self.dual, self.value = priced, value
        return priced

    def offer_atoms(self, atoms: Atoms, y: Floats) -> None:
        """What their misses are worth is taken off their value, so that missing a row cannot close the gap."""
        atoms = atoms.heavier_than(0)
        found = totals(self.scaled, atoms)
        misses = self.scaled.misses(found[1:])
        if atoms.weights.size and _ROUNDING < misses.max() < _TOLERABLE:
            atoms = refined(self.scaled, atoms)
            found = totals(self.scaled, atoms)
            misses = self.scaled.misses(found[1:])
        reached = float(found[0] - np.abs(y) @ misses)
        if misses.max() <= FEASIBLE and reached > self.reached:
            self.atoms, self.reached = atoms, reached

    def closed(self, rtol: float, atol: float) -> bool:
        return self.atoms is not None and self.value - self.reached <= rtol * abs(self.reached) + atol


def search(scaled: Scaled, options: Options, rtol: float, atol: float) -> Search:
    """Go on until the gap closes, nothing can fit, floats have no more to offer, or the rounds are used up."""
    best, no_dual = Search(scaled), np.zeros(len(scaled.low))
    if not scaled.is_ever_positive:
        # The bound may be exactly zero, which a degenerate LP would prove only up to rounding.
        best.offer_dual(no_dual)
    # If floats fail, what they have found so far is handed on.
    with suppress(SolverError, np.linalg.LinAlgError):
        lp = GridLp(scaled, options.backend, lp_rows(scaled))
        solution = lp.solve(first_grid(scaled))
        if solution is None:
            lp, solution = _after_first_phase(best, lp.grid, options)
        while solution is not None:
            prices = _take_round(best, lp.grid, solution, rtol, atol)
            best.history.append((len(lp.grid), best.value, best.reached))
            if best.closed(rtol, atol) or _must_stop(best, options):
                break
            fresh = new_points(scaled, lp.grid, prices)
            solution = lp.solve(fresh) if len(fresh) else None
    if best.dual is None:
        best.offer_dual(no_dual)
    return best


def _take_round(best: Search, grid: Points, solution: Solution, rtol: float, atol: float) -> list[Priced]:
    """Offer the LP's solution, polished and as it is. Returns the dual vectors that were priced."""
    scaled, y, prices = best.scaled, solution.y, []
    on_grid = Atoms(grid, solution.weights)
    best.vertex = on_grid, y
    if scaled.problem.couplings:
        moments = totals(scaled, on_grid)[1:]
        if _may_be_witness(scaled, solution.weights, moments):
            best.offer_atoms(on_grid, y)
        return [best.offer_dual(y, moments)]
    can_move = not scaled.problem.integer and np.count_nonzero(solution.weights) <= MANY_ROWS
    polished = polish(scaled, grid, solution.weights, y) if can_move else None
    if polished is not None:
        best.offer_atoms(*polished)
        prices.append(best.offer_dual(polished[1]))
    if not best.closed(rtol, atol):
        best.offer_atoms(on_grid, y)
        prices.append(best.offer_dual(y))
    return prices


def _may_be_witness(scaled: Scaled, weights: Floats, moments: Floats) -> bool:
    """Whether a conic solver's solution has no more points than there are rows, and lies inside every coupling.

    An inaccurate one may fail either test. It must not end the search, nor displace atoms that can be proved.
    """
    if np.count_nonzero(weights > 0) > len(scaled.low):
        return False
    unscaled = (moments * scaled.units[1:]).tolist()
    of_row = {row.source: Fraction(m) for row, m in zip(scaled.rows.active, unscaled, strict=True)}
    return all(
        coupling.region.contains([(of_row[i], of_row[i]) for i in coupling.rows])
        for coupling in scaled.problem.couplings
    )


def _must_stop(best: Search, options: Options) -> bool:
    """Pay for the last round, and say whether it was the last that is allowed."""
    scaled, (columns, _, _) = best.scaled, best.history[-1]
    options.budget.spend(
        _PER_ROUND + _PER_NODE * len(scaled.nodes.points) + _PER_ENTRY * columns * len(scaled.low)
    )
    rounds = len(best.history)
    return rounds >= options.max_rounds or (options.budget.is_spent and rounds >= _FEWEST_ROUNDS)


def _after_first_phase(best: Search, grid: Points, options: Options) -> tuple[GridLp, Solution | None]:
    """The grid is too coarse to meet every row. So ignore the objective, and grow it until they are met.

    If they cannot be, that leaves a Farkas vector in `best`. Otherwise the LP proper is set up again, with its
    limits widened by whatever is still lacking.
    """
    scaled, rows = best.scaled, lp_rows(best.scaled)
    lp = GridLp(scaled, options.backend, rows, may_miss=range(len(rows.low)))
    solution = lp.solve(grid, costs=np.zeros(len(grid)))
    while True:
        if solution is None:
            return lp, None
        best.history.append((len(lp.grid), math.inf, -math.inf))
        lacking = solution.lacking
        if lacking <= _ROUNDING:
            break
        priced = price(scaled, _within_limits(scaled, solution.y), objective=0.0)
        # No grid can make up more than this. Twice that leaves a margin for rounding.
        to_be_gained = priced.excess * _most(scaled, scaled.slater)
        if lacking > 2 * to_be_gained:
            best.farkas = priced
            if lacking > _TOLERABLE:
                return lp, None
            break
        fresh = new_points(scaled, lp.grid, [priced])
        if not len(fresh) or _must_stop(best, options):
            break
        solution = lp.solve(fresh, costs=np.zeros(len(fresh)))
    proper = GridLp(scaled, options.backend, replace(rows, low=rows.low - lacking, high=rows.high + lacking))
    return proper, proper.solve(lp.grid)


def _within_limits(scaled: Scaled, y: Floats) -> Floats:
    """y without the multipliers that lean on an open side, which are the solver's noise."""
    return np.where(np.isfinite(np.where(y > 0, scaled.high, scaled.low)), y, 0.0)


def _most(scaled: Scaled, y: Floats, moments: Floats | None = None) -> float:
    """The most that y · m can be. `moments`, of the LP's solution, stand for the limits of coupled rows."""
    limits = np.where(y > 0, scaled.high, np.where(y < 0, scaled.low, 0.0))
    if moments is not None:
        limits = np.where([row.coupled for row in scaled.rows.active], moments, limits)
    return float(y @ limits)
