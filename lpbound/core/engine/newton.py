"""Newton's method on the optimality conditions, which finds contact points to the last digit. It proves nothing.

The unknowns are the multipliers y of the binding rows, the atoms' weights, and the positions of the free atoms.
The equations are the binding rows, r = 0 at every atom, and r′ = 0 at the free ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats

_ITERATIONS = 12
# The equations are of order one, so an error below this is rounding.
_SOLVED = 2e-15
# An error below this is rounding too, if it has stopped falling.
_NEARLY_SOLVED = 1e-11
# With an error above this, the iteration has run away.
_DIVERGED = 1e3
# After this many iterations the error must halve each time.
_PATIENCE = 3
# An atom moves by at most this share of its distance in one step.
_LONGEST_MOVE = 0.5
# A step this many times the error comes from a matrix that a tie has made singular, or all but.
_SINGULAR = 1e3
# For such a matrix, least squares ignores directions that are weaker than the strongest by this factor.
_WEAKEST = 1e-14


class Cell(NamedTuple):
    """A stretch of a branch on which every function is one polynomial in u, at the distance start + u · width."""

    start: float
    width: float
    #: The objective and the binding rows, scaled, as [power, function].
    polynomials: Floats
    #: The values of u for which they hold.
    low: float
    high: float
    #: Its position in the table of cells, if it came from one.
    position: int = 0


class Atom:
    """A point of Q, whose column is divided by a fixed `divisor`.

    A free one moves in strides about as long as its distance. The others, with no stride, sit at an end or at a break.
    `locate` gives the cell and the u of any distance. Without it, the atom must stay in its cell.
    """

    def __init__(
        self,
        cell: Cell,
        u: float,
        divisor: float,
        stride: float,
        locate: Callable[[float], tuple[Cell, float]] | None,
    ) -> None:
        self.divisor, self.stride, self.locate, self.free = divisor, stride, locate, stride > 0
        self._enter(cell, u)

    def _enter(self, cell: Cell, u: float) -> None:
        self.cell, self.u, self.polynomials = cell, u, cell.polynomials / self.divisor
        #: How far u goes in one stride.
        self.pace = self.stride / cell.width if self.free else 0.0

    @property
    def distance(self) -> float:
        return self.cell.start + self.u * self.cell.width

    def move(self, strides: float) -> bool:
        """False if that leaves where the atom may be."""
        self.u += strides * self.pace
        if self.distance <= 0:
            return False
        if self.locate is not None and not self.cell.low < self.u <= self.cell.high:
            self._enter(*self.locate(self.distance))
        return self.cell.low <= self.u <= self.cell.high

    def derivatives(self) -> Floats:
        """Each function at the atom, and its first and second derivatives in strides."""
        powers, firsts, seconds = [1.0], [0.0], [0.0]
        for j in range(1, len(self.polynomials)):
            seconds.append(j * self.pace * firsts[-1])
            firsts.append(j * self.pace * powers[-1])
            powers.append(self.u * powers[-1])
        found: Floats = np.dot((powers, firsts, seconds), self.polynomials)
        return found


def newton(atoms: Sequence[Atom], weights: Floats, y: Floats, target: Floats) -> tuple[Floats, Floats] | None:
    """The weights and y, with the atoms moved in place; None if the iteration does not settle."""
    m, n = len(y), len(atoms)
    multipliers = np.concatenate(([1.0], -y))
    jacobian, error, previous = np.zeros((m + 2 * n, m + 2 * n)), np.empty(m + 2 * n), math.inf
    for iteration in range(_ITERATIONS):
        # Both as [derivative, atom], and the first then by function.
        columns = np.array([atom.derivatives() for atom in atoms]).swapaxes(0, 1)
        r = columns @ multipliers
        rows = columns[:2, :, 1:]
        error[:m] = weights @ rows[0] - target
        error[m:] = r[:2].ravel()
        miss = _largest(error)
        if miss < _SOLVED or previous / 4 < miss < _NEARLY_SOLVED:
            break
        if not miss < _DIVERGED or (iteration > _PATIENCE and miss > previous / 2):
            return None

        # The Jacobian's columns are −y, the weights and the moves. A fixed atom's last equation is "move = 0".
        jacobian[m:, :m] = rows.reshape(2 * n, m)
        jacobian[:m, m : m + n] = rows[0].T
        jacobian[:m, m + n :] = rows[1].T * weights
        for i, (atom, (_, slope, bend)) in enumerate(zip(atoms, r.T.tolist(), strict=True)):
            jacobian[m + i, m + n + i] = slope
            jacobian[m + n + i, m + n + i] = bend if atom.free else 1.0
        step = _solve(jacobian, error, miss)
        multipliers[1:] -= step[:m]
        weights = weights - step[m : m + n]
        for atom, strides in zip(atoms, step[m + n :].tolist(), strict=True):
            if atom.free and not atom.move(min(max(-strides, -_LONGEST_MOVE), _LONGEST_MOVE)):
                return None
        # The errors square, so the next one would be about miss³/previous².
        if iteration and miss**2 < _SOLVED and miss**3 < _SOLVED / 10 * previous**2:
            break
        previous = miss
    return weights, -multipliers[1:]


def _largest(values: Floats) -> float:
    """The largest size, or NaN. On a few numbers this is much faster than NumPy."""
    sizes = list(map(abs, values.tolist()))
    return math.nan if math.isnan(sum(sizes)) else float(max(sizes))


def _solve(matrix: Floats, error: Floats, miss: float) -> Floats:
    """By elimination, or by least squares where the matrix is singular."""
    try:
        step = np.asarray(np.linalg.solve(matrix, error), dtype=float)
        if _largest(step) < _SINGULAR * miss:
            return step
    except np.linalg.LinAlgError:
        pass
    return np.asarray(np.linalg.lstsq(matrix, error, rcond=_WEAKEST)[0], dtype=float)
