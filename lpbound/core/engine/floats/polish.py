"""From an LP's solution on the grid to contact points off it, by Newton's method."""

from __future__ import annotations

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.floats.cells import Points
from lpbound.core.engine.floats.contacts import Atoms, Guess, contacts
from lpbound.core.engine.floats.scaling import Scaled
from lpbound.core.engine.newton import newton

# A multiplier below this share of the largest is the solver's noise, and may even have the wrong sign.
_NOISE = 1e-12
# An atom at the very start moves in strides of this share of its cell.
_LEAST_STRIDE = 1e-3


def polish(scaled: Scaled, grid: Points, on_grid: Floats, y: Floats) -> tuple[Atoms, Floats] | None:
    """Atoms and a dual vector nearby that meet the optimality conditions; None if the iteration does not settle."""
    sizes = abs(y)
    y = np.where(sizes > _NOISE * sizes.max(), y, 0.0)
    (binding,) = np.logical_or(y, scaled.low == scaled.high).nonzero()
    guesses = contacts(scaled, grid, on_grid, y)
    if not binding.size or not any(guess.free for guess in guesses):
        return None
    functions = [0, *(1 + row for row in binding.tolist())]
    atoms = [_TableAtom(scaled, functions, guess) for guess in guesses]
    target = np.where(y > 0, scaled.high, scaled.low)[binding]
    found = newton(atoms, np.array([guess.weight for guess in guesses]), y[binding], target)
    if found is None:
        return None
    weights, multipliers = found
    polished = np.zeros(len(y))
    polished[binding] = multipliers
    points = Points(np.array([atom.cell for atom in atoms]), np.array([atom.u for atom in atoms]))
    return Atoms(points, weights * [atom.w() / atom.divisor for atom in atoms]), polished


class _TableAtom:
    """A point of the table. As it moves, its column keeps its first divisor w."""

    def __init__(self, scaled: Scaled, functions: list[int], guess: Guess) -> None:
        self.scaled, self.functions, self.table = scaled, functions, scaled.cells.table
        self.cell, self.u, self.free = guess.cell, guess.u, guess.free
        self.stride = max(self._distance(), _LEAST_STRIDE * float(self.table.widths[self.cell]))
        self.divisor = self.w()
        self._enter_cell()

    def _enter_cell(self) -> None:
        self.polynomials = self.table.coefficients[self.cell].take(self.functions, axis=0).T / self.divisor
        self.pace = self.stride / float(self.table.widths[self.cell]) if self.free else 0.0

    def _distance(self) -> float:
        return float(self.table.starts[self.cell]) + self.u * float(self.table.widths[self.cell])

    def w(self) -> float:
        total = 0.0
        for c in reversed(self.table.coefficients[self.cell, -1].tolist()):
            total = total * self.u + c
        return total

    def move(self, strides: float) -> bool:
        self.u += strides * self.pace
        if 0 < self.u <= 1:
            return True
        cells, distance = self.scaled.cells, self._distance()
        b = int(cells.branch[self.cell])
        branch = self.scaled.problem.branches[b]
        if branch.order > 1:
            self.cell, self.u = cells.locate_one(b, distance)
            self._enter_cell()
        open_ended = branch.endless and self.cell == cells.spans[b][-1]
        return distance > 0 and self.u >= 0 and (self.u <= 1 or open_ended)
