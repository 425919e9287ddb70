"""The moment problem in floats, rescaled so that nothing depends on the user's units.

Each row is divided by its limit. Each column is divided by the weight w(s), a positive combination of
the capped rows: every feasible measure then has a total of order one, s = ∞ is an ordinary column, and
raising the dual along that combination by ε lowers r/w by ε everywhere.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.certificate.problem import Problem
from lpbound.engine.rows import Rows, select_rows
from lpbound.model.polynomial import to_float
from lpbound.model.table import Ints, Table, tabulate

#: A ramp this short, as a share of the first cell or of the scale, stands for the limit at the threshold.
SHORTEST = 2.0**-56


@dataclass(frozen=True)
class Points:
    """Ramp lengths, as a cell of the table and a coordinate in it; u = ∞ is the column at infinity."""

    cell: Ints
    u: Floats

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, which: object) -> Points:
        return Points(self.cell[which], self.u[which])  # type: ignore[call-overload]

    def __add__(self, other: Points) -> Points:
        return Points(np.concatenate((self.cell, other.cell)), np.concatenate((self.u, other.u)))


@dataclass(frozen=True)
class Reduced:
    problem: Problem
    rows: Rows
    #: The scaled objective, the scaled active rows, and last the weight w.
    table: Table
    low: Floats
    high: Floats
    #: What the objective and each active row were divided by.
    units: Floats
    #: The multipliers that add up to w.
    lift: Floats
    #: The objective's size on the bulk of the tail, scaled: the absolute tolerance is a share of it.
    floor: float
    scale: float
    #: No break and no natural length of the tail lies beyond this many scales.
    reach: float
    #: Where the residual is sampled, in order; the columns there, and their derivatives in u.
    nodes: Points
    at_nodes: Floats
    slopes: Floats
    #: The nodes that the tail's own numbers single out.
    natural: Ints
    #: The column at infinity, if anything can escape.
    infinity: Floats | None

    def distance(self, points: Points) -> Floats:
        return self.table.starts[points.cell] + points.u * self.table.widths[points.cell]

    def columns(self, points: Points) -> Floats:
        """The objective and the rows, divided by w."""
        far = points.u == math.inf
        escapes = np.count_nonzero(far)
        values = self.table.values(points.cell, np.where(far, 1.0, points.u) if escapes else points.u)
        columns: Floats = values[:-1] / values[-1]
        if escapes and self.infinity is not None:
            columns[:, far] = self.infinity[:, None]
        return columns

    def exact_dual(self, y: Floats) -> list[Fraction]:
        """Multipliers of the problem's own rows, in the user's units."""
        dual = [Fraction(0)] * len(self.problem.rows)
        for row, value in zip(self.rows.active, (y * (self.units[0] / self.units[1:])).tolist(), strict=True):
            if value:
                dual[row.source] = dual[row.source] + Fraction(value) if dual[row.source] else Fraction(value)
                for source, multiple in row.added.items():
                    dual[source] += multiple * Fraction(value)
        return dual


def reduce(
    problem: Problem, lengths: list[float], scale: float, faintest: float, suspects: Sequence[float] = ()
) -> Reduced:
    """`lengths` are natural to the tail; at `suspects` the checker has found a dual vector at fault."""
    rows = select_rows(problem, faintest)
    objective, k = problem.payoff[1], problem.order
    assert objective is not None
    splines = [objective, *(row.spline for row in rows.active)]
    table = tabulate(splines, k, problem.start, problem.end, scale, max([*lengths, scale]) / scale)
    reach = float(table.widths[-1] if problem.end == math.inf else table.starts[-1] + table.widths[-1])
    origin = abs(problem.start) / scale if rows.growth else 0
    nodes, natural = _nodes(table, problem, np.array([*lengths, scale, *suspects]) / scale, reach, origin)
    powers = np.vander(nodes.u, table.coefficients.shape[2], increasing=True)
    with np.errstate(all="ignore"):
        local = table.coefficients[nodes.cell]
        values = np.einsum("nij,nj->in", local, powers)
        slopes = np.einsum("nij,nj->in", local[..., 1:], powers[:, :-1] * np.arange(1, powers.shape[1]))
    if not (np.isfinite(values).all() and np.isfinite(slopes).all() and values[1].all()):
        raise OverflowError

    distance = table.starts[nodes.cell] + nodes.u * table.widths[nodes.cell]
    bulk = (min(reach, 1) / 16 <= distance) & (distance <= 8 * (k + 1))
    low, high = np.array([(to_float(row.low), to_float(row.high)) for row in rows.active]).T
    units, lift = _scale_rows(values[1:], low, high, bulk, rows, faintest)
    w, w_slope = (lift / units) @ values[1:], (lift / units) @ slopes[1:]
    cost = values[0] / w
    near = np.abs(cost[bulk]).max()
    if objective.growth > rows.growth:
        # A steeply falling payoff is far larger at the edge of the bulk than anywhere that the optimum goes.
        near = min(near, 16 * np.abs(cost[distance <= k + 1]).max() or near)
    floor = max(near, 1e-6 * cost.max()) if near else np.abs(cost[cost != 0][:8]).max(initial=0.0) or 1.0
    units = np.concatenate(([2.0 ** math.frexp(max(cost.max(), floor))[1]], units))
    scaled = table.coefficients / units[:, None]
    scaled = np.concatenate((scaled, (lift @ scaled[:, 1:])[:, None]), axis=1)
    at_nodes = values / w / units[:, None]
    infinity = None
    if problem.end == math.inf and objective.growth <= rows.growth:
        infinity = scaled[-1, :-1, k + rows.growth] / scaled[-1, -1, k + rows.growth]
    return Reduced(
        *(
            problem,
            rows,
            Table(table.edges, table.starts, table.widths, scaled),
            low / units[1:],
            high / units[1:],
            units,
            lift,
        ),
        *(float(floor / units[0]), scale, reach, nodes, at_nodes),
        *((slopes / units[:, None] - at_nodes * w_slope) / w, natural, infinity),
    )


def _scale_rows(
    values: Floats, low: Floats, high: Floats, bulk: np.ndarray, selected: Rows, faintest: float
) -> tuple[Floats, Floats]:
    """A power of two to divide each row by, and the multipliers of the scaled rows that make w. Row 0 is mass."""
    rows, growth = selected.active, selected.growth
    finite = np.maximum(np.where(low > -math.inf, np.abs(low), 0), np.where(high < math.inf, np.abs(high), 0))
    positive, negative = values.min(axis=1) >= 0, values.max(axis=1) <= 0
    lift: Floats = (positive & (high < math.inf)).astype(float) - (negative & (low > -math.inf))
    units = finite.copy()
    loose = (lift == 0) | (finite == 0)
    if loose.any():
        # No limit holds these rows to a size, so take the size that the other rows allow them.
        held = ~loose if not loose[0] else np.arange(len(rows)) == 0
        ratio = np.abs(values / ((1 / np.where(finite > 0, finite, 1))[held] @ np.abs(values[held])))
        typical = ratio[:, bulk].max(axis=1)
        typical = np.where(typical > 0, typical, ratio.max(axis=1))
        # A row of one sign that must stay away from zero is measured by that limit, unless it is negligible.
        least = np.where((positive & (low > 0)) | (negative & (high < 0)), faintest, 1.0)
        units = np.where(loose, np.maximum(finite, least * np.where(typical > 0, typical, 1)), finite)
    units = np.ldexp(1.0, np.frexp(units)[1] - 1)
    if growth and not any(sign and row.spline.growth == growth for sign, row in zip(lift, rows, strict=True)):
        # The fastest capped row changes sign: take so little of it that w stays positive.
        i = next(i for i, row in enumerate(rows) if row.caps_growth and row.spline.growth == growth)
        sign = math.copysign(1, rows[i].spline.pieces[-1][-1])
        lift[i] = sign / max(1, 4 * (-sign * values[i] / units[i] / ((lift / units) @ values)).max())
    return units, lift


def _nodes(table: Table, problem: Problem, seeds: Floats, reach: float, origin: float) -> tuple[Points, Ints]:
    """Even steps in each cell, and geometric ones along the whole line; and which of them are `seeds`."""
    cells, size = len(table.starts), table.coefficients.shape[2]
    unbounded = problem.end == math.inf
    first = min(float(table.widths[table.widths > 0][0]), 1.0)
    low, high = math.log2(min(first, seeds.min())) - 5, math.log2(reach) + 4
    # r/w nears its limit like 1/s, so it is linear in 1/s to rounding error from 2²⁴ reaches on.
    far = high + min(20 + math.log2(max(origin / reach, 1)), 500 / size)
    exponents = np.concatenate(
        (low - np.arange(40, 0, -8), np.arange(low, high, 1 / 3), np.arange(high, far, 2))
    )
    along = np.concatenate((seeds, 2.0**exponents))
    inside = (along < reach) | unbounded
    cell, u = table.locate(along[inside])
    each, step = np.divmod(np.arange(cells * (size + 2)), size + 2)
    cell, u = np.concatenate((cell, each)), np.concatenate((u, step / (size + 1)))
    if problem.order:
        u[len(u) - cells * (size + 2)] = SHORTEST * first / table.widths[0]
    order = np.lexsort((u, cell))
    order = order[(table.widths[cell[order]] > 0) | (u[order] == 0)]
    return Points(cell[order], u[order]), (order < np.count_nonzero(inside[: len(seeds)])).nonzero()[0]
