"""The plainest of equally good worst cases: what imitates an escape or an atom becomes one, and a tie goes to light."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.core.engine.backends.highs import HighsLp
from lpbound.core.engine.backends.lp import LpRows
from lpbound.core.engine.floats.cells import Points
from lpbound.core.engine.floats.contacts import FEASIBLE, Atoms, costless_rows, is_flat, refined, totals
from lpbound.core.engine.floats.grid import GridLp
from lpbound.core.engine.floats.pricing import CONTACT, Priced
from lpbound.core.engine.floats.scaling import MANY_ROWS, Scaled

# A scaled weight below this is rounding noise.
_NOISE = 1e-15
# A ramp this many times longer than the problem's last feature only imitates an escape.
_IMITATION = 1e5
# A light worst case may reach this many times as far as the last feature.
_LIGHT = 1e3
# It may reach this many times as far if r is zero all the way out.
_LIGHT_IF_FLAT = 1e7
# A column this near to its limit at infinity has settled.
_SETTLED = 1e-3
# Past a feature at the distance d, columns near their limit like d/s. So the last feature is taken to be this many
# times nearer than the last column that has not settled, which errs on the far side.
_SETTLING_RATIO = 100
# Among ties, the cost of each factor e in a ramp's length.
_PER_LENGTH = 1 / 64
# Among ties, the cost of a residual as low as −CONTACT.
_PER_RESIDUAL = 100
# HiGHS cannot use a column with a larger entry.
_USABLE = 1e9
# A ramp shorter than this many scales may only imitate an atom at the start.
_AT_START = 1e-6


def tidy(scaled: Scaled, atoms: Atoms, dual: Priced, slack: float) -> Atoms:
    """A plainer worst case, whose scaled value is lower by at most `slack`."""
    atoms = atoms.heavier_than(_NOISE)
    reach = _last_feature(scaled)
    if reach < scaled.reach:
        atoms = _if_as_good(scaled, atoms, _far_ramps_escaping(scaled, atoms, reach), slack)
    if scaled.rows.costless or (atoms.points.cell >= scaled.cells.escapes.start).any():
        atoms = _if_as_good(scaled, atoms, _light_tie(scaled, atoms, dual, reach), slack)
    return _if_as_good(scaled, atoms, _spikes_as_atom(scaled, atoms), slack)


def _if_as_good(scaled: Scaled, old: Atoms, new: Atoms | None, slack: float) -> Atoms:
    """The new atoms if they meet the rows and lose no more than `slack`; otherwise the old ones."""
    if new is None:
        return old
    found = totals(scaled, new)
    as_good = found[0] >= totals(scaled, old)[0] - slack and scaled.misses(found[1:]).max() <= FEASIBLE
    return new if as_good else old


def _last_feature(scaled: Scaled) -> float:
    """The distance, in scales, from which the columns only near their limits. An envelope has breaks far beyond it."""
    if scaled.problem.exact or not scaled.rows.escapes:
        return scaled.reach
    nodes = scaled.nodes.points
    values = scaled.nodes.values(scaled.cells.table.coefficients)
    columns = values[:-1] / values[-1]
    distance, branch, last = scaled.cells.distance(nodes), scaled.cells.branch[nodes.cell], _SETTLING_RATIO
    for escape in np.flatnonzero(distance == math.inf):
        unsettled = np.abs(columns - columns[:, [escape]]).max(axis=0) > _SETTLED
        last = distance[unsettled & (branch == branch[escape])].max(initial=last)
    return min(scaled.reach, float(last) / _SETTLING_RATIO)


def _far_ramps_escaping(scaled: Scaled, atoms: Atoms, reach: float) -> Atoms | None:
    """With an escape in place of the ramps that only imitate one."""
    cells = scaled.cells
    distance = cells.distance(atoms.points)
    far = (distance > _IMITATION * reach) & (distance < math.inf)
    if not far.any():
        return None
    moved = atoms[~far & (distance < math.inf)]
    for escape in cells.escapes:
        joining = (far | (distance == math.inf)) & (cells.branch[atoms.points.cell] == cells.branch[escape])
        points = moved.points + Points(np.array([escape]), np.zeros(1))
        moved = Atoms(points, np.append(moved.weights, atoms.weights[joining].sum()))
    return refined(scaled, moved.heavier_than(0))


def _light_tie(scaled: Scaled, atoms: Atoms, dual: Priced, reach: float) -> Atoms | None:
    """A worst case from which nothing escapes, if the finite points where r = 0 hold one."""
    if np.count_nonzero((np.abs(dual.y) > CONTACT) | (scaled.low == scaled.high)) > MANY_ROWS:
        return None  # an LP that must hold so many rows is all but singular
    multipliers = np.concatenate(([1.0], -dual.y))
    others = dual.peaks + atoms.points
    points = scaled.nodes.points + others
    distance = scaled.cells.distance(points)
    residual = np.append(dual.at_nodes, multipliers @ scaled.columns(others))
    if scaled.problem.integer:
        points = scaled.possible(points)
        distance, residual = scaled.cells.distance(points), multipliers @ scaled.columns(points)
    touching = _touching(scaled, points, residual, dual.y, reach)
    if scaled.sparse_form is not None and not scaled.problem.integer:
        # The cells are narrow, so one node in each will do.
        nodes = scaled.nodes
        touching[: len(nodes.points)] &= (nodes.points.u == 0) | (nodes.distances > reach)
    if not touching.any():
        return None
    one_contact = np.ptp(distance[touching]) < CONTACT and not np.ptp(
        scaled.cells.branch[points.cell[touching]]
    )
    if one_contact and not scaled.rows.costless:
        return None

    return _shortest_among(scaled, points[touching], residual[touching], atoms, dual.y)


def _shortest_among(
    scaled: Scaled, points: Points, residual: Floats, atoms: Atoms, y: Floats
) -> Atoms | None:
    """The shortest ramps among the points that give each binding row the moment that the atoms do."""
    moments = totals(scaled, atoms)[1:]
    binding = (np.abs(y) > CONTACT) | [row.coupled for row in scaled.rows.active]
    low, high = np.where(binding, moments, scaled.low), np.where(binding, moments, scaled.high)
    # A point that only nearly touches pays for what it lacks.
    costs = _PER_RESIDUAL * np.minimum(residual, 0) / CONTACT - _PER_LENGTH * np.log1p(
        scaled.cells.distance(points)
    )
    further = np.zeros((0, len(points)))
    if scaled.rows.costless:
        further, further_low, further_high = costless_rows(scaled, points)
        low, high = np.append(low, further_low), np.append(high, further_high)
    usable = np.abs(further).max(axis=0, initial=0.0) < _USABLE
    if not usable.any():
        return None
    lp = GridLp(scaled, HighsLp, LpRows(low, high))
    try:
        solution = lp.solve(points[usable], costs[usable], further[:, usable])
    except SolverError:
        return None
    if solution is None:
        return None
    # Where one ramp meets two rows, the LP adds a second whose weight is noise, and may be negative in exact numbers.
    matters = solution.weights * lp.largest > FEASIBLE / 2
    return refined(scaled, Atoms(points[usable], solution.weights)[matters])


def _touching(scaled: Scaled, points: Points, residual: Floats, y: Floats, reach: float) -> np.ndarray:
    """Whether r = 0 at each point, and the point is near enough for a light tail."""
    distance, touching = scaled.cells.distance(points), np.zeros(len(points), dtype=bool)
    for b, branch in enumerate(scaled.problem.branches):
        (flat,) = is_flat(scaled, y, np.array([scaled.cells.spans[b][-1]]))
        near = (scaled.cells.branch[points.cell] == b) & (
            distance <= (_LIGHT_IF_FLAT if flat else _LIGHT) * reach
        )
        # r/w tends to zero far out whenever something escapes, so there r is measured against w at the reach.
        power = 0 if flat else branch.order + scaled.rows.capped[b]
        touching |= near & (residual * np.maximum(distance / reach, 1) ** power >= -CONTACT)
    return touching


def _spikes_as_atom(scaled: Scaled, atoms: Atoms) -> Atoms | None:
    """With the very short ramps moved to the start of the last branch, if that can hold an atom."""
    cells, short = scaled.cells, scaled.cells.distance(atoms.points) < _AT_START
    if scaled.problem.branches[-1].order or not short.any():
        return None
    points = atoms.points[~short] + Points(np.array([cells.spans[-1].start]), np.zeros(1))
    return refined(scaled, Atoms(points, np.append(atoms.weights[~short], atoms.weights[short].sum())))
