"""Newton's method on the optimality conditions.

The unknowns are the active rows' multipliers y, the atoms' weights, and the positions of the atoms that are
free to move. The equations are the active rows, r = 0 at every atom, and r′ = 0 at the free ones.
The result is only a candidate, which the caller must price or prove.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Floats


class Atom(Protocol):
    free: bool

    def derivatives(self) -> ArrayLike:
        """The scaled objective and active rows, then their first and second derivatives: zero unless free."""

    def move(self, step: float) -> bool:
        """Move by `step`, in the unit of the derivatives. False if that leaves where the atom may be."""


def newton(atoms: Sequence[Atom], weights: Floats, y: Floats, target: Floats) -> tuple[Floats, Floats] | None:
    """The weights and y, with the atoms moved in place; None if the iteration does not settle."""
    m, n = len(y), len(atoms)
    size = m + 2 * n
    jacobian, error, multipliers = np.zeros((size, size)), np.empty(size), np.concatenate(([1.0], -y))
    # Views of two diagonals: ∂r/∂position and ∂r′/∂position. A fixed atom's last equation is "step = 0".
    slopes = jacobian.ravel()[m * size + m + n :: size + 1][:n]
    bends = jacobian.ravel()[(m + n) * (size + 1) :: size + 1]
    fixed, previous = np.array([not atom.free for atom in atoms], dtype=float), math.inf
    for iteration in range(12):
        table = np.array([atom.derivatives() for atom in atoms]).swapaxes(0, 1)
        r, rows = table @ multipliers, table[:2, :, 1:]
        error[:m], error[m:] = weights @ rows[0] - target, r[:2].ravel()
        miss = abs(error).max()
        if miss < 2e-15 or 1e-11 > miss > previous / 4:
            break
        if not miss < 1e3 or (iteration > 3 and miss > previous / 2):
            return None
        jacobian[m:, :m] = rows.reshape(2 * n, m)
        jacobian[:m, m : m + n], jacobian[:m, m + n :] = rows[0].T, rows[1].T * weights
        slopes[:], bends[:] = r[1], r[2] + fixed
        step = _solve(jacobian, error, miss)
        multipliers[1:] -= step[:m]
        weights = weights - step[m : m + n]
        for atom, move in zip(atoms, step[m + n :].tolist(), strict=True):
            if atom.free and not atom.move(min(max(-move, -0.5), 0.5)):
                return None
        if iteration and miss < 1e-9 and miss**3 < 1e-17 * previous**2:
            break  # the errors square, so the next one is rounding
        previous = miss
    return weights, -multipliers[1:]


def _solve(matrix: Floats, right: Floats, size: float) -> Floats:
    """By elimination, or by least squares where a tie makes the matrix singular, or all but."""
    try:
        step = np.asarray(np.linalg.solve(matrix, right), dtype=float)
        if abs(step).max() < 1e3 * size:
            return step
    except np.linalg.LinAlgError:
        pass
    return np.asarray(np.linalg.lstsq(matrix, right, rcond=1e-14)[0], dtype=float)
