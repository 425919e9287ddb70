"""The LP with many rows, made sparse.

A row with few breaks differs from the next only by its jumps. Call all those breaks *knots*, and for each knot b let

    T_p(b) = ∫ (s − b)₊ᵖ dQ,    over the s short of the last knot.

Then such a row is a short sum of the T_p at its own breaks. The T_p become variables, and Taylor's formula ties them
to those of the next knot and to the points in between. So a point enters only the few equations of the knot before
it. Any other row keeps its entries, and so does every point beyond the last knot.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq_poly
from scipy import sparse

from lpbound.base.checks import Floats
from lpbound.base.numbers import simplest_type, to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.growth import LpRow
from lpbound.core.engine.floats.cells import Cells, Points
from lpbound.core.polynomials.spline import Spline
from lpbound.core.polynomials.table import Ints
from lpbound.core.problem import MomentProblem

# A row goes through the knots if it has at most this many breaks on each branch, and at most this degree.
_FEW_BREAKS, _LOW_DEGREE = 6, 2
#: Entries of a matrix, as their rows, their columns and their values.
_Entries: TypeAlias = tuple[Any, ...]


def short_rows(problem: MomentProblem, active: list[LpRow]) -> dict[int, LpRow]:
    """The rows that can go through the knots, by their positions."""

    def is_short(g: Spline) -> bool:
        return len(g.breaks) <= _FEW_BREAKS and max(map(len, g.pieces)) <= _LOW_DEGREE + 1 and not g.offset

    return {
        i: row
        for i, row in enumerate(active)
        if problem.rows[row.source].exact
        and any(len(g.breaks) > 1 for g in row.splines)
        and all(map(is_short, row.splines))
    }


class SparseForm:
    """Columns hold the cost, then the active rows, and then one equation with the limit 0 for each T_p.

    The functions of the `cells` are the objective, the rows divided by their `units`, and last w.
    """

    def __init__(
        self, problem: MomentProblem, cells: Cells, nodes: Points, short: dict[int, LpRow], units: Floats
    ) -> None:
        self._problem, self._cells, self._short, self._units = problem, cells, short, units
        self._short_functions = 1 + np.array(list(short))
        self._other_functions = np.setdiff1d(np.arange(1 + len(units)), self._short_functions)
        self._knots: list[_Knots] = []
        #: The number of the T_p.
        self.size = 0
        for b in range(len(problem.branches)):
            splines = [row.splines[b] for row in short.values()]
            self._knots.append(_Knots(problem, b, cells, nodes, splines, first=self.size))
            self.size += self._knots[-1].units.size

    @cached_property
    def columns_of_sums(self) -> Any:
        """One for each T_p. It enters its own equation, those of the knot before, and the rows that jump there."""
        entries = [self._in_equations(own) for knots in self._knots for own in knots.entries_of_sums()]
        jumps = [jump for b in range(len(self._knots)) for jump in self._jumps(b)]
        return self._matrix([*entries, tuple(np.array(jumps).reshape(-1, 3).T)], self.size)

    def columns(self, points: Points) -> Any:
        """One for each point."""
        cells, w = self._cells, self._cells.function(-1, points)
        own = np.array([cells.function(i, points) for i in self._other_functions]) / w
        entries = [_entries(own, self._other_functions, np.arange(len(points)))]
        beyond = np.ones(len(points), dtype=bool)
        for knots in self._knots:
            (among,) = knots.covers(points).nonzero()
            entries += [self._in_equations(knots.entries_of_points(points[among], among))]
            beyond[among] = False
        # An atom at a break adds what sets it apart from the atoms just beyond.
        (at_break,) = (~beyond & (cells.table.widths[points.cell] == 0)).nonzero()
        values, cell = cells.table.coefficients[:, :, 0], points.cell[at_break]
        spikes = (values[cell] - values[cell + 1])[:, self._short_functions].T / w[at_break]
        dense = cells.over_last(points[beyond])[self._short_functions]
        entries += [_entries(spikes, self._short_functions, at_break)]
        entries += [_entries(dense, self._short_functions, np.flatnonzero(beyond))]
        return self._matrix(entries, len(points))

    def _jumps(self, b: int) -> list[tuple[int, int, float]]:
        """The entries of the short rows in the columns of the T_p on one branch."""
        knots, scale, found = self._knots[b], rational(self._problem.scale), []
        for i, row in self._short.items():
            integral = self._problem.rows[row.source].integrand[b].above
            assert integral is not None
            for x, distance, gain in zip(row.splines[b].breaks, integral.breaks, integral.gains, strict=True):
                if gain and (knot := knots.at(x)) is not None:
                    in_scales = gain(fmpq_poly([distance, scale])) / scale**integral.order
                    found += [
                        (1 + i, knots.position(knot, p), to_float(c) * knots.units[knot, p] / self._units[i])
                        for p, c in enumerate(in_scales.coeffs())
                        if c
                    ]
        return found

    def _in_equations(self, entries: _Entries) -> _Entries:
        """Entries whose rows count from the first equation, with their rows in the whole LP."""
        rows, columns, values = entries
        return 1 + len(self._units) + rows, columns, values

    def _matrix(self, entries: list[_Entries], width: int) -> Any:
        rows, columns, values = (np.concatenate(own) for own in zip(*entries, strict=True))
        shape = (1 + len(self._units) + self.size, width)
        return sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def _entries(block: Floats, rows: Ints, columns: Ints) -> _Entries:
    """Those of a dense block that are not zero. It lies in these rows and columns."""
    i, j = block.nonzero()
    return rows[i], columns[j], block[i, j]


class _Knots:
    """Those of one branch, and their T_p. Each T_p is divided by about the most that one column can add to it."""

    def __init__(
        self, problem: MomentProblem, b: int, cells: Cells, nodes: Points, splines: list[Spline], first: int
    ) -> None:
        self.cells, self.order, self.first = cells, problem.branches[b].order, first
        breaks = {simplest_type(x) for g in splines for x in g.breaks}
        places = sorted(x for x in breaks if x <= problem.branches[b].end)
        self._by_place = {x: knot for knot, x in enumerate(places[:-1])}
        #: For each cell, the last knot at or before it. It is −1 on other branches and from the last knot on.
        self.knot_of = np.full(len(cells.branch), -1)
        self.knot_of[cells.spans[b]] = [
            bisect_right(places, cells.table.edges[c]) - 1 for c in cells.spans[b]
        ]
        self.knot_of[self.knot_of == len(places) - 1] = -1
        #: For each cell, its distance from that knot; and for each knot, the distance to the next.
        self.past_knot, self.gaps = np.zeros(len(cells.branch)), np.zeros(len(places) - 1)
        for cell in np.flatnonzero(self.knot_of >= 0):
            self.past_knot[cell] = self.gaps[self.knot_of[cell]]
            self.gaps[self.knot_of[cell]] += cells.table.widths[cell]
        self.powers = np.arange(self.order + max(1, *(len(piece) for g in splines for piece in g.pieces)))
        #: As [knot, p, i]: the part of T_i at the next knot in T_p at this one.
        self.taylor = self._taylor()
        #: As [knot, power].
        self.units = self._units(nodes[self.covers(nodes)])

    def at(self, x: Any) -> int | None:
        """The knot at a break, unless that is the last knot or lies beyond it."""
        return self._by_place.get(simplest_type(x))

    def covers(self, points: Points) -> np.ndarray:
        return np.asarray(self.knot_of[points.cell] >= 0)

    def position(self, knot: Any, power: Any) -> Any:
        """That of a T_p among all of them, and of its equation."""
        return self.first + knot * len(self.powers) + power

    def entries_of_sums(self) -> list[_Entries]:
        """Each T_p in its own equation, and in those of the knot before."""
        every = self.first + np.arange(self.units.size)
        factors = self.taylor[:-1] * self.units[1:, None, :] / self.units[:-1, :, None]
        knot, p, i = factors.nonzero()
        return [
            (every, every, np.full(len(every), -1.0)),
            (self.position(knot, p), self.position(knot + 1, i), factors[knot, p, i]),
        ]

    def entries_of_points(self, points: Points, columns: Ints) -> _Entries:
        """Each point in the equations of its knot."""
        knots = self.knot_of[points.cell]
        values = self._monomials(points) / self.units[knots]
        n, p = values.nonzero()
        return self.position(knots[n], p), columns[n], values[n, p]

    def _is_needed(self, knots: Ints) -> np.ndarray:
        """As [knot, power]. No row needs the powers below the order at the very start."""
        return np.asarray((knots[:, None] > 0) | (self.powers >= self.order))

    def _monomials(self, points: Points) -> Floats:
        """(s − b)ᵖ/w, as [point, power]."""
        distance = self.past_knot[points.cell] + points.u * self.cells.table.widths[points.cell]
        monomials = distance[:, None] ** self.powers / self.cells.function(-1, points)[:, None]
        return np.where(self._is_needed(self.knot_of[points.cell]), monomials, 0.0)

    def _taylor(self) -> Floats:
        binomials = np.array([[math.comb(p, i) for i in self.powers] for p in self.powers])
        steps = self.gaps[:, None, None] ** np.maximum(self.powers[:, None] - self.powers, 0)
        matrices: Floats = binomials * steps * self._is_needed(np.arange(len(self.gaps)))[..., None]
        return matrices

    def _units(self, nodes: Points) -> Floats:
        units = np.zeros((len(self.gaps), len(self.powers)))
        np.maximum.at(units, self.knot_of[nodes.cell], self._monomials(nodes))
        for knot in reversed(range(len(self.gaps) - 1)):
            units[knot] = np.maximum(units[knot], self.taylor[knot] @ units[knot + 1])
        return np.where(units > 0, units, 1.0)
