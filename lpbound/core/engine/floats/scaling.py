"""The moment problem in floats, rescaled so that nothing depends on the user's units.

Each row is divided by its limit. Each column is divided by the weight w(s), a positive combination of
the capped rows: every feasible measure then has a total of order one, s = ∞ is an ordinary column, and
raising the dual along that combination by ε lowers r/w by ε everywhere.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.base.numbers import to_float
from lpbound.core.engine.floats.cells import Cells, Points, cells_of
from lpbound.core.engine.floats.integers import possible_points
from lpbound.core.engine.floats.nodes import Nodes, nodes_of, reach_of
from lpbound.core.engine.rows import Rows, select_rows
from lpbound.core.problem import MASS, MomentProblem

# The bulk of a tail of order k lies from this share of a scale out to this many times k + 1 scales.
_BULK_FROM, _BULK_TO = 1 / 16, 8
# A row that must stay away from zero is measured by that limit, down to this share of its typical size.
# A smaller unit would swamp the other rows.
_FAINTEST = 1e-8
# The payoff's size is at least this share of its largest value anywhere.
_LEAST_SIZE = 1e-6
# A row that changes sign may take at most this share off w.
_DENT = 1 / 4
# No power up to the 16th grows by more than this over the outer half of a range.
_STEEP = 2.0**16


@dataclass(frozen=True)
class Scaling:
    """The choices that scale a problem."""

    nodes: Nodes
    #: The powers of two by which the objective and each active row are divided.
    units: Floats
    #: The multipliers of the scaled rows that add up to w.
    lift: Floats
    #: The objective's size on the bulk of the tail, scaled. Absolute tolerances are shares of it.
    size: float
    #: The same with no regard to what lies far from the bulk, which bad scaling can make huge.
    near_size: float
    #: Whether the objective is positive at any node.
    pays: bool


@dataclass(frozen=True)
class Scaled:
    problem: MomentProblem
    rows: Rows
    scaling: Scaling
    #: Its functions are the scaled objective, the scaled active rows, and last w.
    cells: Cells
    low: Floats
    high: Floats

    @property
    def unit(self) -> float:
        """What a scaled value of the objective is multiplied by."""
        return float(self.scaling.units[0])

    @cached_property
    def reach(self) -> float:
        """No break and no natural length lies beyond this many scales."""
        return max(reach_of(self.problem, self.cells, b) for b in range(len(self.problem.branches)))

    def columns(self, points: Points) -> Floats:
        """The objective and the rows, divided by w: a column for each point."""
        values = self.cells.table.values(points.cell, points.u)
        columns: Floats = values[:-1] / values[-1]
        return columns

    def possible(self, points: Points) -> Points:
        """The points themselves, or where only integers count, the integers beside them."""
        return possible_points(self.problem, self.cells, points)

    def misses(self, moments: Floats) -> Floats:
        """By how much each row is outside its limits."""
        return np.maximum(np.maximum(self.low - moments, moments - self.high), 0)


def scale(problem: MomentProblem) -> Scaled:
    rows = select_rows(problem)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            cells = cells_of(problem, rows)
            return _apply(_choose_scaling(problem, rows, cells), problem, rows, cells)
    except (ArithmeticError, ValueError) as error:
        raise SolverError(
            "The problem's numbers overflow floats. Use units nearer to 1, or lower powers."
        ) from error


def _limits(rows: Rows) -> Floats:
    return np.array([(to_float(row.low), to_float(row.high)) for row in rows.active]).T


def _apply(scaling: Scaling, problem: MomentProblem, rows: Rows, cells: Cells) -> Scaled:
    functions = cells.table.coefficients / scaling.units[:, None]
    w = scaling.lift @ functions[:, 1:]
    table = replace(cells.table, coefficients=np.concatenate((functions, w[:, None]), axis=1))
    low, high = _limits(rows) / scaling.units[1:]
    return Scaled(
        problem=problem, rows=rows, scaling=scaling, cells=replace(cells, table=table), low=low, high=high
    )


def _choose_scaling(problem: MomentProblem, rows: Rows, cells: Cells) -> Scaling:
    nodes = nodes_of(problem, cells, rows.growth)
    count = len(nodes.points) - len(rows.escapes)
    values = nodes.values(cells.table.coefficients)[:, :count]
    if not (np.isfinite(values).all() and values[1 + MASS].all()):
        raise OverflowError
    order = max(branch.order for branch in problem.branches)
    reach = max(reach_of(problem, cells, b) for b in range(len(problem.branches)))
    distance = nodes.distances[:count]
    bulk = (_BULK_FROM * min(reach, 1) <= distance) & (distance <= _BULK_TO * (order + 1))

    row_units, lift = _scale_rows(values[1:], rows, bulk, _offered_lifts(problem, rows))
    cost = values[0] / ((lift / row_units) @ values[1:])
    size = float(np.abs(cost[bulk]).max())
    if rows.outgrown:
        # A steeply falling payoff is far larger at the edge of the bulk than anywhere that the optimum goes.
        inner = float(np.abs(cost[distance <= order + 1]).max())
        size = min(size, inner / _BULK_FROM or size)
    # If the payoff starts only beyond the bulk, its first few values stand in.
    first_values = np.abs(cost[cost != 0][:8]).max(initial=0.0) or 1.0
    near_size = size or first_values
    size = max(size, _LEAST_SIZE * cost.max()) if size else first_values
    if _plunges(problem, cost, distance):
        at_start = np.abs(cost[distance <= _BULK_FROM * min(reach, 1)]).max()
        near_size = size = min(near_size, at_start or first_values)
    unit = 2.0 ** math.frexp(max(cost.max(), size))[1]
    return Scaling(
        nodes=nodes,
        units=np.append(unit, row_units),
        lift=lift,
        size=float(size / unit),
        near_size=float(near_size / unit),
        pays=bool(cost.max() > 0),
    )


def _plunges(problem: MomentProblem, cost: Floats, distance: Floats) -> bool:
    """Whether an enclosed objective falls like an exponential to the end, where no optimum goes."""
    if problem.exact:
        return False
    if any(branch.endless for branch in problem.branches):
        return any(g.lower is None for g in problem.objective)
    lowest = int(cost.argmin())
    before = distance <= distance[lowest] / 2
    at_an_end = lowest + 1 == len(distance) or distance[lowest + 1] <= distance[lowest]
    return bool(cost[lowest] < -_STEEP * np.abs(cost[before]).max(initial=0.0) and at_an_end)


def _offered_lifts(problem: MomentProblem, rows: Rows) -> Floats:
    """Multipliers with which the rows, added to the mass, stay positive: the average of each `Constraint.lifts`."""
    facts = {row.fact for row in problem.rows if row.lift}
    lifts: Floats = np.array([problem.rows[row.source].lift for row in rows.active])
    return lifts / max(len(facts), 1)


def _scale_rows(values: Floats, rows: Rows, bulk: np.ndarray, offered: Floats) -> tuple[Floats, Floats]:
    """A power of two to divide each row by, and the multipliers of the scaled rows that make w."""
    low, high = _limits(rows)
    has_low, has_high = low > -math.inf, high < math.inf
    largest_limit = np.maximum(np.where(has_low, np.abs(low), 0), np.where(has_high, np.abs(high), 0))
    # A row that offers a lift is negative somewhere, even if no node shows it.
    positive, negative = (values.min(axis=1) >= 0) & (offered == 0), values.max(axis=1) <= 0
    lift: Floats = (positive & has_high).astype(float) - (negative & has_low)
    units = largest_limit
    loose = (lift == 0) | (largest_limit == 0)
    if loose.any():
        # No limit holds these rows to a size, so take the size that the other rows allow them.
        holding = np.arange(len(low)) == MASS if loose[MASS] else ~loose
        allowed = (1 / np.where(largest_limit > 0, largest_limit, 1))[holding] @ np.abs(values[holding])
        allowed += offered @ values / (largest_limit[MASS] or 1)
        ratio = np.abs(values)
        ratio /= allowed
        typical = ratio.max(axis=1, where=bulk, initial=0.0)
        typical = np.where((typical > 0) & (offered == 0), typical, ratio.max(axis=1))
        typical = np.where(typical > 0, typical, 1)
        away_from_zero = (positive & (low > 0)) | (negative & (high < 0))
        least = np.where(away_from_zero, _FAINTEST, 1.0) * typical
        units = np.where(loose, np.maximum(largest_limit, least), largest_limit)
    units = np.ldexp(1.0, np.frexp(units)[1] - 1)
    lift += offered * units / units[MASS]

    for cap, b in rows.caps:
        growth = cap.splines[b].growth
        as_fast = (i for i, row in enumerate(rows.active) if row.splines[b].growth >= growth)
        if not any(lift[i] and (lift[i] > 0) == (rows.active[i].splines[b].leading > 0) for i in as_fast):
            # The cap changes sign: take so little of it that w stays positive.
            i = next(i for i, row in enumerate(rows.active) if row.splines is cap.splines)
            sign = 1 if cap.splines[b].leading > 0 else -1
            deepest = (-sign * values[i] / units[i] / ((lift / units) @ values)).max()
            lift[i] += sign / max(1, deepest / _DENT)
    return units, lift
