"""Newton's method on the optimality conditions, from an LP's solution.

The unknowns are the active rows' multipliers, the atoms' weights, and the positions of the atoms that
are free to move. The equations are the active rows, r = 0 at every atom, and r′ = 0 at the free ones.
The result is only a candidate: the caller prices it like any other.
"""

from __future__ import annotations

import math

import numpy as np

from lpbound.engine.pricing import derivatives
from lpbound.engine.reduction import Points, Reduced
from lpbound.model.checks import Floats


def polish(reduced: Reduced, grid: Points, q: Floats, y: Floats) -> tuple[Points, Floats, Floats] | None:
    """Atoms, their weights and a dual vector; None if the iteration does not settle."""
    atoms, weight, free = _atoms(reduced, grid, q)
    active = np.flatnonzero((y != 0) | (reduced.low == reduced.high))
    if not free.any() or not active.size:
        return None
    target = np.where(y > 0, reduced.high, reduced.low)[active]
    pick = np.concatenate(([0], active + 1))
    table, smooth = reduced.table, reduced.problem.order > 1
    columns = reduced.columns(atoms)[pick]
    cell, u, z = atoms.cell[free], atoms.u[free], y[active]
    # Positions move in units of their own distance. Each column keeps its first divisor w.
    length = np.maximum(reduced.distance(atoms)[free], 1e-3 * table.widths[cell])
    w = table.values(cell, u)[-1]
    m, n, moving = len(active), len(atoms), np.flatnonzero(free)
    diagonal = m + n + np.arange(len(moving))
    jacobian = np.zeros((m + n + len(moving),) * 2)
    previous = math.inf
    for iteration in range(12):
        stretch = (length / table.widths[cell])[:, None] ** np.arange(3) / w[:, None]
        value, first, second = (derivatives(table.coefficients[cell[:, None], pick], u) * stretch[:, None]).T
        columns[:, moving] = value
        slope = first[0] - z @ first[1:]
        error = np.concatenate((columns[1:] @ weight - target, columns[0] - z @ columns[1:], slope))
        size = np.abs(error).max()
        if size < 2e-15 or (size < 1e-11 and size > previous / 4):
            break
        if not size < 1e3 or (iteration > 3 and size > previous / 2):
            return None
        previous = size
        jacobian[:m, m : m + n], jacobian[:m, m + n :] = columns[1:], first[1:] * weight[moving]
        jacobian[m : m + n, :m], jacobian[m + n :, :m] = -columns[1:].T, -first[1:].T
        jacobian[m + moving, diagonal], jacobian[diagonal, diagonal] = slope, second[0] - z @ second[1:]
        step = np.linalg.lstsq(jacobian, -error, rcond=1e-14)[0]
        z, weight = z + step[:m], weight + step[m : m + n]
        u = u + step[m + n :].clip(-0.5, 0.5) * length / table.widths[cell]
        if smooth and (u.min() < 0 or u.max() > 1):
            cell, u = table.locate(table.starts[cell] + u * table.widths[cell])
        open_ended = (cell == len(table.starts) - 1) & (reduced.problem.end == math.inf)
        if u.min() < 0 or ((u > 1) & ~open_ended).any() or (cell + u).min() == 0:
            return None
    atoms.cell[free], atoms.u[free] = cell, u
    weight[moving] *= table.values(cell, u)[-1] / w
    polished = np.zeros_like(y)
    polished[active] = z
    return atoms, weight, polished


def _atoms(reduced: Reduced, grid: Points, q: Floats) -> tuple[Points, Floats, np.ndarray]:
    """The LP's support, where two neighbours in the grid stand for one atom between them."""
    order = np.lexsort((grid.u, grid.cell))
    distance = reduced.distance(grid)[order]
    rank = np.concatenate(([0], (distance[1:] > distance[:-1]).cumsum()))
    smooth, first, last = reduced.problem.order > 1, reduced.nodes.u[0], len(reduced.table.starts) - 1
    bounded = reduced.problem.end < math.inf
    atoms: list[tuple[int, float, float, bool]] = []
    before = (-2, 0.0)
    for i in np.flatnonzero(q[order] > 0).tolist():
        cell, u, weight = int(grid.cell[order[i]]), float(grid.u[order[i]]), float(q[order[i]])
        if rank[i] - before[0] <= 1 and u < math.inf and (smooth or cell == atoms[-1][0]):
            weight += atoms.pop()[2]
            middle = before[1] + (distance[i] - before[1]) * q[order[i]] / weight
            cells, us = reduced.table.locate(np.array([middle]))
            atoms.append((int(cells[0]), float(us[0]), weight, bool(reduced.table.widths[cells[0]] > 0)))
            before = (-2, 0.0)
        else:
            at_end = u == math.inf or (cell, u) == (0, first) or (bounded and (cell, u) == (last, 1))
            at_break = u == 0 or (u == 1 and cell < last)
            atoms.append((cell, u, weight, not at_end and (smooth or not at_break)))
            before = (-2, 0.0) if smooth and at_end else (rank[i], distance[i])
    cells, us, weights, free = np.array(atoms, dtype=float).reshape(-1, 4).T
    return Points(cells.astype(np.intp), us.copy()), weights.copy(), free > 0
