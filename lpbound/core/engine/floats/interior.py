"""A witness that states its weights, and keeps a hair inside the inequalities. Only its equalities are solved for.

It is to a witness what raising is to a dual vector. Atoms that miss their limits by rounding are mixed with a small
share of others that have room, and the share grows until the check passes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational
from lpbound.core.certificate.witness import Part, Witness
from lpbound.core.engine.backends.highs import HighsLp
from lpbound.core.engine.floats.candidates import part_at
from lpbound.core.engine.floats.contacts import Atoms, totals
from lpbound.core.engine.floats.grid import GridLp, lp_rows
from lpbound.core.engine.floats.pricing import first_grid
from lpbound.core.engine.floats.scaling import Scaled

# The room that is sought inside each scaled limit. It is far more than a solver errs by.
_ROOM = 1e-6
# Missing that room costs this many times the largest multiplier, and so never pays.
_PENALTY = 64
# The least hair, in scaled units: for the rounding of floats, and for the width of an envelope.
_EXACT_HAIR, _ENCLOSED_HAIR = 2.0**-48, 2.0**-42
# The hair grows by this factor each time, and so many are tried.
_GROWTH, _HAIRS = 16, 4
# A row or a column counts as independent of others if this share of the largest is left of it beside them.
_INDEPENDENT = 1e-12


def interior_witnesses(scaled: Scaled, atoms: Atoms, y: Floats) -> Iterator[Witness]:
    """Candidates with ever more room. `y` is the dual vector that goes with the atoms."""
    rows = [scaled.problem.rows[row.source] for row in scaled.rows.active]
    equal = np.array([row.low == row.high for row in rows])
    room = np.where(equal, 0.0, np.minimum(_ROOM, (scaled.high - scaled.low) / 4))
    roomy = None if equal.all() else _with_room(scaled, atoms, room, y)
    moments = totals(scaled, atoms)[1:]
    inside = moments if roomy is None else totals(scaled, roomy)[1:]
    has_room = ~equal & (_margins(scaled, inside) > room / 2)
    margins = _margins(scaled, moments)
    held = ~has_room & (equal | (margins < room / 2))
    hair = 2 * max(-margins[has_room].min(initial=0.0), 0.0)
    hair += _EXACT_HAIR if all(row.exact for row in rows) else _ENCLOSED_HAIR
    for _ in range(_HAIRS if has_room.any() else 1):
        share = min(2 * hair / room[has_room].min(initial=np.inf), 1.0)
        mixed = atoms if roomy is None else _mixed(atoms, roomy, share)
        yield _witness(scaled, mixed, held)
        hair *= _GROWTH


def _margins(scaled: Scaled, moments: Floats) -> Floats:
    """How far each row is inside its nearer limit."""
    return np.minimum(moments - scaled.low, scaled.high - moments)


def _with_room(scaled: Scaled, atoms: Atoms, room: Floats, y: Floats) -> Atoms | None:
    """The best atoms that keep this far inside as many limits as they can. They escape only where the given ones do."""
    others = first_grid(scaled)
    branches = scaled.problem.branches
    edges = np.array([np.inf if b.ranking is None else float(b.ranking.edge) for b in branches])
    real = scaled.cells.distance(others) * scaled.problem.scale < edges[scaled.cells.branch[others.cell]]
    narrowed = replace(lp_rows(scaled), low=scaled.low + room, high=scaled.high - room)
    lp = GridLp(scaled, HighsLp, narrowed, may_miss=np.flatnonzero(room).tolist())
    points = atoms.points + others[real]
    values = scaled.cells.function(0, points) / scaled.cells.function(-1, points)
    solution = lp.solve(points, costs=values / (_PENALTY * max(np.abs(y).max(), scaled.size)))
    return None if solution is None else Atoms(lp.grid, solution.weights).heavier_than(0)


def _mixed(atoms: Atoms, others: Atoms, share: float) -> Atoms:
    weights = np.concatenate(((1 - share) * atoms.weights, share * others.weights))
    return Atoms(atoms.points + others.points, weights).heavier_than(0)


def _witness(scaled: Scaled, atoms: Atoms, held: np.ndarray) -> Witness:
    """With every weight stated, but for as many as it takes to put the `held` rows on their nearer limits."""
    weights: dict[Part, float] = {}
    first_place: dict[Part, int] = {}
    distances = scaled.cells.distance(atoms.points).tolist()
    for j, (cell, u) in enumerate(zip(atoms.points.cell.tolist(), atoms.points.u.tolist(), strict=True)):
        part = part_at(scaled, cell, u)
        weights[part] = weights.get(part, 0.0) + float(atoms.weights[j])
        first_place.setdefault(part, j)
    # In order of length, the system for the held rows is close to triangular.
    first_place = dict(sorted(first_place.items(), key=lambda pair: distances[pair[1]]))
    weights = {part: weights[part] for part in first_place}
    merged = Atoms(atoms.points[list(first_place.values())], np.array(list(weights.values())))
    terms = scaled.columns(merged.points)[1:] * merged.weights
    moments = terms.sum(axis=1)
    on_high = scaled.high - moments < moments - scaled.low
    targets: dict[int, tuple[int, Rational]] = {}
    for i in np.flatnonzero(held).tolist():
        row = scaled.rows.active[i]
        targets.setdefault(row.source, (i, row.high if on_high[i] else row.low))
    rows, solved = _regular_block(terms[[i for i, _ in targets.values()]])
    real, sources = _real_weights(scaled, merged), list(targets)
    return Witness(
        groups=tuple((part,) for part in weights),
        held=tuple((sources[i], targets[sources[i]][1]) for i in rows),
        stated=tuple((part, real[j]) for j, part in enumerate(weights) if j not in solved),
    )


def _regular_block(terms: Floats) -> tuple[list[int], set[int]]:
    """As many rows and columns as are independent. The heaviest columns come first, as they can best take a change."""
    from scipy.linalg import qr

    if not terms.size:
        return [], set()
    triangle, columns = qr(terms, mode="r", pivoting=True)
    diagonal = np.abs(np.diag(triangle))
    rank = int(np.count_nonzero(diagonal > _INDEPENDENT * diagonal[0]))
    rows = (
        np.arange(rank) if rank == len(terms) else qr(terms[:, columns[:rank]].T, mode="r", pivoting=True)[1]
    )
    return sorted(rows[:rank].tolist()), set(columns[:rank].tolist())


def _real_weights(scaled: Scaled, atoms: Atoms) -> list[float]:
    """The weights that the problem itself gives these points. The scaled ones are for columns divided by w."""
    cells, problem = scaled.cells, scaled.problem
    w = scaled.cells.function(-1, atoms.points)
    found = []
    for cell, weight in zip(atoms.points.cell.tolist(), (atoms.weights / w).tolist(), strict=True):
        order = problem.branches[cells.branch[cell]].order
        if cell in cells.escapes:
            # Its column holds the leading coefficients in the coordinate of the branch's last cell.
            escape = scaled.rows.escapes[cell - cells.escapes.start]
            width, power = float(cells.table.widths[cells.spans[escape.branch][-1]]), order + escape.degree
            found.append(weight * width**power * problem.scale**escape.degree / math.perm(power, order))
        else:
            found.append(weight / problem.scale**order)
    return found
