"""The simplex method in ball arithmetic: maximise cost · q over q ≥ 0 with low ≤ A q ≤ high.

A basis is as many columns as rows that are held on a limit. While a weight is negative or a row is outside its
limits, the first phase lessens the sum of those faults. A ball that holds zero counts as zero, so there are no
tolerances. The precision doubles whenever the balls get wide.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from lpbound.base.errors import SolverError
from lpbound.base.rationals import middle, working_precision

_FIRST_BITS, _MOST_BITS = 512, 8192
# Weights and multipliers must be known to this radius.
_FINE = arb(2) ** -256
# After this many pivots that move nothing, Bland's rule takes over, which cannot cycle.
_STALLED = 30
# The work allowed, counted in multiplications: enough for hundreds of pivots on a basis of 60 rows.
_BUDGET = 100_000_000


class Held(NamedTuple):
    """A row on its high limit, or else on its low one."""

    row: int
    high: bool


@dataclass(frozen=True)
class Vertex:
    """The optimum on the columns so far. Unless it is `feasible`, y belongs to the first phase, which has no costs."""

    feasible: bool
    y: list[fmpq]
    #: The columns that have weight.
    used: list[int]
    #: Every row that is on a limit.
    tight: list[Held]


@dataclass(frozen=True)
class _State:
    """A basis, solved."""

    #: A restricted to the basis's columns, and to its held rows too.
    columns: arb_mat
    square: arb_mat
    weights: list[arb]
    moments: list[arb]
    y: list[arb]
    feasible: bool


class _Variable(NamedTuple):
    """A row's moment or a column's weight. The order of these tuples is the order of Bland's rule."""

    is_column: bool
    position: int


class Simplex:
    """`limits` has (low, high) for each row, with None for an open side."""

    def __init__(self, limits: Sequence[tuple[fmpq | None, fmpq | None]]) -> None:
        self._exact_limits = limits
        self._exact_columns: list[list[fmpq]] = []
        self._columns: list[list[arb]] = []
        self._basis: list[int] = []
        self._held: list[Held] = []
        self._bits, self._work = _FIRST_BITS, 0

    def add(self, column: list[fmpq]) -> None:
        """A column holds its cost, then its entries of A."""
        self._exact_columns.append(column)

    def start_from(self, basis: list[int], held: list[Held]) -> None:
        """Begin at this basis, if it is one."""
        with working_precision(self._bits):
            self._round()
            square = [[self._columns[j][1 + row] for j in basis] for row, _ in held]
            if len(basis) == len(held) > 0 and arb_mat(square).det() != 0:
                self._basis, self._held = basis, held

    def optimise(self) -> Vertex:
        """Raises SolverError when the precision or the work allowed is used up."""
        while self._bits <= _MOST_BITS:
            try:
                with working_precision(self._bits):
                    self._round()
                    return self._vertex(self._pivot_to_optimum())
            except ZeroDivisionError:
                self._bits *= 2
                self._columns = []
        raise SolverError(f"{_MOST_BITS} bits are not enough.")

    def _round(self) -> None:
        """Bring the balls up to date with the exact numbers."""
        self._columns += [
            [arb(value) for value in column] for column in self._exact_columns[len(self._columns) :]
        ]
        self._limits = [[None if end is None else arb(end) for end in ends] for ends in self._exact_limits]

    def _pivot_to_optimum(self) -> _State:
        everything = _matrix(self._columns, 1 + len(self._limits))
        stalled = 0
        while True:
            self._work += len(self._basis) ** 3 + len(self._limits) * len(self._columns)
            if self._work > _BUDGET:
                raise SolverError("The problem is too large for extended precision.")
            state = self._solve()
            gains = self._gains(state, everything)
            if not gains:
                return state
            entering = (
                min(gains) if stalled > _STALLED else max(gains, key=lambda variable: gains[variable].mid())
            )
            moved = self._pivot(state, entering)
            stalled = 0 if moved else stalled + 1

    def _solve(self) -> _State:
        m, size = len(self._limits), len(self._basis)
        chosen = [self._columns[j] for j in self._basis]
        columns = _matrix([column[1:] for column in chosen], m).transpose()
        square = _matrix([[column[1 + row] for column in chosen] for row, _ in self._held], size)
        solution = square.solve(_vector([self._limit(held) for held in self._held]))
        weights, moments = solution.entries(), (columns * solution).entries()

        # In the first phase each fault has a multiplier of 1 towards its limit.
        y = [arb(self._side_of(i, moment)) for i, moment in enumerate(moments)]
        negative = [weight < 0 for weight in weights]
        feasible = not any(negative) and all(multiplier == 0 for multiplier in y)
        costs = _vector([column[0] for column in chosen] if feasible else [arb(int(n)) for n in negative])
        on_held = square.transpose().solve(costs - columns.transpose() * _vector(y)).entries()
        for (row, _), multiplier in zip(self._held, on_held, strict=True):
            y[row] = multiplier
        if not all(value.rad() < _FINE for value in (*weights, *on_held)):
            raise ZeroDivisionError
        return _State(
            columns=columns, square=square, weights=weights, moments=moments, y=y, feasible=feasible
        )

    def _limit(self, held: Held) -> arb:
        limit = self._limits[held.row][held.high]
        assert limit is not None
        return limit

    def _side_of(self, row: int, moment: arb) -> int:
        """1 above the row's limits, −1 below them, 0 within."""
        low, high = self._limits[row]
        return 1 if high is not None and moment > high else -1 if low is not None and moment < low else 0

    def _gains(self, state: _State, everything: arb_mat) -> dict[_Variable, arb]:
        """What the objective gains by one unit of each variable that could enter, where that is positive."""
        multipliers = _vector([arb(int(state.feasible)), *(-y for y in state.y)])
        gains = {
            _Variable(True, j): gain
            for j, gain in enumerate((everything * multipliers).entries())
            if gain > 0
        }
        for j in self._basis:
            gains.pop(_Variable(True, j), None)
        for row, high in self._held:
            gain = -state.y[row] if high else state.y[row]
            low_limit, high_limit = self._exact_limits[row]
            if gain > 0 and low_limit != high_limit:
                gains[_Variable(False, row)] = gain
        return gains

    def _pivot(self, state: _State, entering: _Variable) -> bool:
        """Move along `entering` until something reaches a limit, and swap the two. Returns whether anything moved."""
        if entering.is_column:
            column = self._columns[entering.position][1:]
            push = [-column[row] for row, _ in self._held]
        else:
            column = [arb(0)] * len(self._limits)
            push = [arb(0 if row != entering.position else -1 if high else 1) for row, high in self._held]
        rates = state.square.solve(_vector(push))
        row_rates = (state.columns * rates + _vector(column)).entries()

        staying = [held for held in self._held if _Variable(False, held.row) != entering]
        stops = []
        for j, weight, rate in zip(self._basis, state.weights, rates.entries(), strict=True):
            if (rate > 0) if weight < 0 else (rate < 0):
                stops.append((-weight / rate, _Variable(True, j), False))
        for row in set(range(len(self._limits))) - {held.row for held in staying}:
            stop = self._row_stop(row, state.moments[row], row_rates[row])
            if stop is not None:
                stops.append((stop[0], _Variable(False, row), stop[1]))
        if not stops:
            raise SolverError("The LP in extended precision is unbounded.")
        nearest = min((step for step, _, _ in stops), key=arb.mid)
        leaving, high = min((variable, high) for step, variable, high in stops if not step > nearest)

        self._held = staying if leaving.is_column else [*staying, Held(leaving.position, high)]
        self._basis = [j for j in self._basis if _Variable(True, j) != leaving]
        if entering.is_column:
            self._basis.append(entering.position)
        return bool(nearest > 0)

    def _row_stop(self, row: int, moment: arb, rate: arb) -> tuple[arb, bool] | None:
        """The step after which a moving row first meets a limit, and whether that is its high one."""
        side, direction = self._side_of(row, moment), 1 if rate > 0 else -1 if rate < 0 else 0
        if direction in (0, side):
            return None
        high = (side or direction) > 0
        limit = self._limits[row][high]
        return None if limit is None else ((limit - moment) / rate, high)

    def _vertex(self, state: _State) -> Vertex:
        tight = list(self._held)
        for row in sorted(set(range(len(self._limits))) - {held.row for held in self._held}):
            on = [limit is not None and limit.overlaps(state.moments[row]) for limit in self._limits[row]]
            if any(on):
                tight.append(Held(row, high=on[1]))
        return Vertex(
            feasible=state.feasible,
            y=[middle(y) if y != 0 else fmpq() for y in state.y],
            used=[j for j, weight in zip(self._basis, state.weights, strict=True) if weight > 0],
            tight=tight,
        )


def _matrix(rows: Sequence[Sequence[arb]], width: int) -> arb_mat:
    return arb_mat(len(rows), width, [value for row in rows for value in row])


def _vector(values: Sequence[arb]) -> arb_mat:
    return arb_mat(len(values), 1, list(values))
