"""Newton's method on the optimality conditions, which finds contact points to the last digit. It proves nothing.

The unknowns are the multipliers y of the binding rows, the atoms' weights, and the positions of the free atoms.
The equations are the binding rows, r = 0 at every atom, and r′ = 0 at the free ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lpbound.base.checks import Floats

_ITERATIONS = 12
# The equations are of order one. An error below the first of these is rounding; below the second, it is
# rounding if it has stopped falling; above the third, the iteration has run away.
_SOLVED, _NEARLY, _LOST = 2e-15, 1e-11, 1e3
# After this many iterations the error must halve each time.
_PATIENCE = 3
# An atom moves by at most this share of its distance in one step.
_LONGEST_MOVE = 0.5
# A step this many times the error comes from a matrix that a tie has made singular, or all but.
_SINGULAR = 1e3
# Least squares then ignores directions that are weaker than the strongest by this factor.
_WEAKEST = 1e-14


class Atom(Protocol):
    """A point of Q. It moves in strides about as long as its distance from the start."""

    #: Whether it may move. The others sit at an end or at a break.
    free: bool
    #: The objective and the binding rows near it, scaled, as [power, function] in a coordinate u.
    polynomials: Floats
    u: float
    #: How far u goes in one stride; 0 unless it is free.
    pace: float

    def move(self, strides: float) -> bool:
        """False if that leaves where the atom may be."""


def newton(atoms: Sequence[Atom], weights: Floats, y: Floats, target: Floats) -> tuple[Floats, Floats] | None:
    """The weights and y, with the atoms moved in place; None if the iteration does not settle."""
    m, n = len(y), len(atoms)
    multipliers = np.concatenate(([1.0], -y))
    jacobian, error, previous = np.zeros((m + 2 * n, m + 2 * n)), np.empty(m + 2 * n), math.inf
    for iteration in range(_ITERATIONS):
        # Both as [derivative, atom], and the first then by function.
        columns = np.array([_derivatives(atom) for atom in atoms]).swapaxes(0, 1)
        r = columns @ multipliers
        rows = columns[:2, :, 1:]
        error[:m] = weights @ rows[0] - target
        error[m:] = r[:2].ravel()
        miss = _largest(error)
        if miss < _SOLVED or previous / 4 < miss < _NEARLY:
            break
        if not miss < _LOST or (iteration > _PATIENCE and miss > previous / 2):
            return None

        # Its columns are −y, the weights and the moves. A fixed atom's last equation is "move = 0".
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


def _derivatives(atom: Atom) -> Floats:
    """Each function at the atom, and its first and second derivatives in strides."""
    powers, firsts, seconds = [1.0], [0.0], [0.0]
    for j in range(1, len(atom.polynomials)):
        seconds.append(j * atom.pace * firsts[-1])
        firsts.append(j * atom.pace * powers[-1])
        powers.append(atom.u * powers[-1])
    found: Floats = np.dot((powers, firsts, seconds), atom.polynomials)
    return found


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
