"""The moment problem in floats, rescaled so that nothing depends on the user's units.

Each row is divided by its limit. Each column is divided by w(s), a combination of the capped rows that is positive
everywhere. Every feasible measure then has a total of order one, and s = ∞ is an ordinary column. The multipliers
that make w are a *Slater direction*: adding ε times them to a dual vector lowers r/w by ε everywhere.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.base.numbers import to_float
from lpbound.core.certificate.domains import STEEPER_THAN_POWERS
from lpbound.core.certificate.growth import Growth
from lpbound.core.engine.floats.cells import (
    Cells,
    Nodes,
    Points,
    cells_of,
    nodes_of,
    possible_points,
    reach_of,
)
from lpbound.core.engine.rows import Rows, select_rows
from lpbound.core.problem import MASS, MomentProblem

if TYPE_CHECKING:
    from lpbound.core.engine.floats.sparse import SparseForm

#: With more rows than this, whatever takes time like their cube is left out or made sparse.
MANY_ROWS = 200
# The bulk of a distribution begins at this many scales.
_BULK_FROM = 1 / 16
# With order k, it ends at this many times k + 1 scales.
_BULK_TO = 8
# A row that must stay away from zero is measured by that limit, down to this share of its typical size.
# A smaller unit would swamp the other rows.
_LEAST_UNIT = 1e-8
# The payoff's size is at least this share of its largest value anywhere.
_LEAST_SIZE = 1e-6
# If the payoff is zero on the bulk, its size is taken from so many of its first values beyond.
_FIRST_VALUES = 8
# A row that changes sign may lower w by at most this share.
_MOST_LOWERING = 1 / 4


@dataclass(frozen=True)
class Scaled:
    problem: MomentProblem
    rows: Rows
    #: Its functions are the scaled objective, the scaled active rows, and last w.
    cells: Cells
    nodes: Nodes
    #: The scaled limits of the active rows.
    low: Floats
    high: Floats
    #: The powers of two by which the objective and each active row are divided.
    units: Floats
    #: The multipliers of the scaled rows that add up to w.
    slater: Floats
    #: No break and no natural length lies beyond this many scales.
    reach: float
    #: The objective's size on the bulk, scaled. Absolute tolerances are shares of it.
    size: float
    #: The same with no regard to what lies far from the bulk, which bad scaling can make huge.
    near_size: float
    #: Whether the objective is positive at any node.
    is_ever_positive: bool

    @property
    def unit(self) -> float:
        """What a scaled value of the objective is multiplied by."""
        return float(self.units[0])

    @cached_property
    def sparse_form(self) -> SparseForm | None:
        """The form of the LP, if it has so many rows that its dense one would be slow."""
        if len(self.low) <= MANY_ROWS or self.problem.couplings:
            return None
        from lpbound.core.engine.floats.sparse import SparseForm, short_rows

        short = short_rows(self.problem, self.rows.active)
        if len(short) <= MANY_ROWS:
            return None
        return SparseForm(self.problem, self.cells, self.nodes.points, short, self.units[1:])

    def columns(self, points: Points) -> Floats:
        """The objective and the rows, divided by w: a column for each point."""
        return self.cells.over_last(points)

    def possible(self, points: Points) -> Points:
        """The points themselves, or where only integers count, the integers beside them."""
        return possible_points(self.problem, self.cells, points)

    def misses(self, moments: Floats) -> Floats:
        """By how much each row is outside its limits."""
        return np.maximum(np.maximum(self.low - moments, moments - self.high), 0)


def scale(growth: Growth) -> Scaled:
    rows = select_rows(growth)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _scaled(growth.problem, rows)
    except (ArithmeticError, ValueError) as error:
        raise SolverError(
            "The problem's numbers overflow floats. Use units nearer to 1, or lower powers."
        ) from error


def _limits(rows: Rows) -> Floats:
    return np.array([(to_float(row.low), to_float(row.high)) for row in rows.active]).T


def _scaled(problem: MomentProblem, rows: Rows) -> Scaled:
    cells = cells_of(problem, rows)
    nodes = nodes_of(problem, cells, rows.capped)
    finite_nodes = len(nodes.points) - len(rows.escapes)
    values = nodes.values(cells.table.coefficients)[:, :finite_nodes]
    distance = nodes.distances[:finite_nodes]
    if not (np.isfinite(values).all() and values[1 + MASS].all()):
        raise OverflowError
    reach = max(reach_of(problem, cells, b) for b in range(len(problem.branches)))
    bulk_from = _BULK_FROM * min(reach, 1)
    bulk = (bulk_from <= distance) & (distance <= _BULK_TO * (_order(problem) + 1))
    row_units, slater = _scale_rows(values[1:], rows, bulk, _offered_multipliers(problem, rows))

    cost = values[0] / ((slater / row_units) @ values[1:])
    size, near_size = _sizes(problem, rows, cost, distance, bulk, bulk_from)
    size = max(size, problem.unfolded_height / _BULK_TO)
    unit = 2.0 ** math.frexp(max(cost.max(), size))[1]

    units = np.append(unit, row_units)
    count, functions, powers = cells.table.coefficients.shape
    with_w = np.empty((count, functions + 1, powers))
    np.divide(cells.table.coefficients, units[:, None], out=with_w[:, :-1])
    with_w[:, -1] = slater @ with_w[:, 1:-1]
    table = replace(cells.table, coefficients=with_w)
    low, high = _limits(rows) / row_units
    return Scaled(
        problem=problem,
        rows=rows,
        cells=replace(cells, table=table),
        nodes=nodes,
        low=low,
        high=high,
        units=units,
        slater=slater,
        reach=reach,
        size=float(size / unit),
        near_size=float(near_size / unit),
        is_ever_positive=bool(cost.max() > 0),
    )


def _sizes(
    problem: MomentProblem, rows: Rows, cost: Floats, distance: Floats, bulk: np.ndarray, bulk_from: float
) -> tuple[float, float]:
    """`Scaled.size` and `Scaled.near_size`, from the objective divided by w at each node."""
    on_bulk = float(np.abs(cost[bulk]).max())
    if rows.falls_faster:
        # A steeply falling payoff is far larger at the edge of the bulk than anywhere that the optimum goes.
        inner = float(np.abs(cost[distance <= _order(problem) + 1]).max())
        on_bulk = min(on_bulk, inner / _BULK_FROM or on_bulk)
    first_values = np.abs(cost[cost != 0][:_FIRST_VALUES]).max(initial=0.0) or 1.0
    near_size = on_bulk or first_values
    if _falls_exponentially(problem, cost, distance):
        # Only its values before the bulk say anything of the optimum's size.
        at_start = np.abs(cost[distance <= bulk_from]).max()
        size = min(near_size, at_start or first_values)
        return size, size
    return (max(on_bulk, _LEAST_SIZE * cost.max()) if on_bulk else first_values), near_size


def _order(problem: MomentProblem) -> int:
    return max(branch.order for branch in problem.branches)


def _falls_exponentially(problem: MomentProblem, cost: Floats, distance: Floats) -> bool:
    """Whether an enclosed objective falls like an exponential to the end, where no optimum goes."""
    if problem.exact:
        return False
    if any(branch.endless for branch in problem.branches):
        return any(g.lower is None for g in problem.objective)
    lowest = int(cost.argmin())
    before = distance <= distance[lowest] / 2
    at_an_end = lowest + 1 == len(distance) or distance[lowest + 1] <= distance[lowest]
    return bool(cost[lowest] < -STEEPER_THAN_POWERS * np.abs(cost[before]).max(initial=0.0) and at_an_end)


def _offered_multipliers(problem: MomentProblem, rows: Rows) -> Floats:
    """Multipliers with which the rows, added to the mass, stay positive: the mean of those that constraints offer."""
    facts = {row.fact for row in problem.rows if row.slater_multiplier}
    offered: Floats = np.array([problem.rows[row.source].slater_multiplier for row in rows.active])
    return offered / max(len(facts), 1)


def _scale_rows(values: Floats, rows: Rows, bulk: np.ndarray, offered: Floats) -> tuple[Floats, Floats]:
    """A power of two to divide each row by, and the multipliers of the scaled rows that make w."""
    low, high = _limits(rows)
    has_low, has_high = low > -math.inf, high < math.inf
    largest_limit = np.maximum(np.where(has_low, np.abs(low), 0), np.where(has_high, np.abs(high), 0))
    # A row that offers a multiplier is negative somewhere, even if no node shows it.
    positive, negative = (values.min(axis=1) >= 0) & (offered == 0), values.max(axis=1) <= 0
    # w starts as the sum of the rows that keep one sign and are limited on that side. Their limit is their unit.
    slater: Floats = (positive & has_high).astype(float) - (negative & has_low)
    units = largest_limit
    unsized = (slater == 0) | (largest_limit == 0)
    if unsized.any():
        typical = _typical_sizes(values, largest_limit, unsized, bulk, offered)
        away_from_zero = (positive & (low > 0)) | (negative & (high < 0))
        least = np.where(away_from_zero, _LEAST_UNIT, 1.0) * typical
        units = np.where(unsized, np.maximum(largest_limit, least), largest_limit)
    units = np.ldexp(1.0, np.frexp(units)[1] - 1)
    slater += offered * units / units[MASS]
    return units, _with_every_cap(slater, units, values, rows)


def _typical_sizes(
    values: Floats, largest_limit: Floats, unsized: np.ndarray, bulk: np.ndarray, offered: Floats
) -> Floats:
    """The most that each moment can be under a single point of the bulk, given the rows whose limits fix their size."""
    sized = np.arange(len(unsized)) == MASS if unsized[MASS] else ~unsized
    # At each node, the share of those limits that a unit of weight uses up.
    used_up = (1 / np.where(largest_limit > 0, largest_limit, 1))[sized] @ np.abs(values[sized])
    used_up += offered @ values / (largest_limit[MASS] or 1)
    most = np.abs(values)
    most /= used_up
    typical = most.max(axis=1, where=bulk, initial=0.0)
    # A row that is zero on the bulk, or that is a rung of a tail index, is measured at every node.
    typical = np.where((typical > 0) & (offered == 0), typical, most.max(axis=1))
    return np.where(typical > 0, typical, 1)


def _with_every_cap(slater: Floats, units: Floats, values: Floats, rows: Rows) -> Floats:
    """The multipliers with which w grows as fast as every cap, even one that changes sign and so was left out."""
    slater = slater.copy()
    for cap, b in rows.caps:
        growth = cap.splines[b].growth
        as_fast = (i for i, row in enumerate(rows.active) if row.splines[b].growth >= growth)
        if not any(slater[i] and (slater[i] > 0) == (rows.active[i].splines[b].leading > 0) for i in as_fast):
            # Take so little of the cap that w stays positive.
            i = next(i for i, row in enumerate(rows.active) if row.splines is cap.splines)
            sign = 1 if cap.splines[b].leading > 0 else -1
            deepest = (-sign * values[i] / units[i] / ((slater / units) @ values)).max()
            slater[i] += sign / max(1, deepest / _MOST_LOWERING)
    return slater
