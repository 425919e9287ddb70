"""The simplex method in ball arithmetic: maximise cost · q over q ≥ 0 with low ≤ A q ≤ high.

The variables are the m moments, numbered first, and then the weights; they are tied by A q − moments = 0. A basis
is m of them. Every other moment is held on a limit, and every other weight is zero. While a variable of the basis
is outside its limits, the first phase lessens the sum of those faults.

A ball that holds zero counts as zero, so there are no tolerances. The inverse of the basis is updated at each
pivot. When its balls get wide it is computed afresh, and if they are still wide, with twice the precision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from lpbound.base.errors import SolverError
from lpbound.base.rationals import middle, working_precision

_FIRST_BITS, _MOST_BITS = 512, 8192
#: Weights and multipliers are known to this many bits after the point.
FINE_BITS = 180
_FINE = arb(2) ** -FINE_BITS
# After this many pivots that move nothing, Bland's rule takes over, which cannot cycle.
_STALLED = 50
# The work of one multiplication of balls at the first precision, and of handling one row in a pivot.
_PER_MULTIPLICATION, _PER_ROW = 0.15, 25
# A pivot takes so many multiplications for each entry of the basis.
_PER_ENTRY_OF_BASIS = 5
# The newest columns, this many for each row, are priced at every pivot. The rest wait until those offer nothing.
_NEWEST = 3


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
    """A basis, solved. `faults` is 1 for each of its variables that is above its limits, −1 below, and 0 within."""

    values: list[arb]
    faults: list[int]
    y: list[arb]

    @property
    def feasible(self) -> bool:
        return not any(self.faults)


class _Stop(NamedTuple):
    """After this step, a variable meets its high limit, or else its low one."""

    step: arb
    variable: int
    high: bool


def work_of_pivot(rows: int) -> float:
    return _PER_ROW * rows + _PER_MULTIPLICATION * _PER_ENTRY_OF_BASIS * rows**2


class Simplex:
    """`limits` has (low, high) for each row, with None for an open side. `spend` is told of all work, and may raise."""

    def __init__(
        self, limits: Sequence[tuple[fmpq | None, fmpq | None]], spend: Callable[[float], None]
    ) -> None:
        self._pay = spend
        self._m, self._exact_limits = len(limits), limits
        self._exact_columns: list[list[fmpq]] = []
        self._basis = list(range(self._m))
        #: For each row that is held, whether on its high limit.
        self._held: dict[int, bool] = {}
        self._bits = _FIRST_BITS
        # The same in balls. None stands for an inverse that must be computed afresh.
        self._columns: list[list[arb]] = []
        self._limits: list[list[arb | None]] = []
        self._inverse: arb_mat | None = None

    def add(self, column: list[fmpq]) -> None:
        """A column holds its cost, then its entries of A."""
        self._exact_columns.append(column)

    def widen(self, room: fmpq) -> None:
        """Move every limit outwards."""
        self._exact_limits = [
            (None if low is None else low - room, None if high is None else high + room)
            for low, high in self._exact_limits
        ]

    def start_from(self, columns: list[int], held: list[Held]) -> bool:
        """Begin with these columns and rows. False unless they make a basis whose weights are of order one."""
        if len(columns) != len(held):
            return False
        self._held = dict(held)
        self._basis = [*(i for i in range(self._m) if i not in self._held), *(self._m + j for j in columns)]
        with working_precision(self._bits):
            state = self._solve_afresh()
        return state is not None and all(weight > -1 for weight in state.values[self._m - len(columns) :])

    def optimise(self) -> Vertex:
        """Raises SolverError when the precision or the work allowed is used up."""
        while self._bits <= _MOST_BITS:
            with working_precision(self._bits):
                state = self._pivot_to_optimum()
                if state is not None:
                    return self._vertex(state)
            self._bits, self._columns, self._inverse = 2 * self._bits, [], None
        raise SolverError(f"{_MOST_BITS} bits are not enough.")

    def _pivot_to_optimum(self) -> _State | None:
        """None if the precision is too low."""
        self._round()
        everything = range(len(self._columns))
        candidates = list(everything[-_NEWEST * self._m :])
        matrix, stalled = self._matrix(candidates), 0
        while (state := self._solve() or self._solve_afresh()) is not None:
            gains = self._gains(state, candidates, matrix)
            if not gains:
                gains = self._gains(state, everything, self._matrix(everything))
                if not gains:
                    break
                candidates = sorted({*candidates, *(variable - self._m for variable in gains)})
                matrix = self._matrix(candidates)
            entering = (
                min(gains) if stalled > _STALLED else max(gains, key=lambda variable: gains[variable].mid())
            )
            stalled = 0 if self._pivot(state, entering) else stalled + 1
        return state

    def _round(self) -> None:
        """Bring the balls up to date with the exact numbers."""
        self._columns += [
            [arb(value) for value in column] for column in self._exact_columns[len(self._columns) :]
        ]
        self._limits = [[None if end is None else arb(end) for end in ends] for ends in self._exact_limits]

    def _spend(self, multiplications: int) -> None:
        self._pay(_PER_ROW * self._m + _PER_MULTIPLICATION * multiplications * self._bits / _FIRST_BITS)

    def _column(self, variable: int) -> list[arb]:
        """Its cost, then its entries in A q − moments."""
        if variable >= self._m:
            return self._columns[variable - self._m]
        return [arb(-1 if i == variable else 0) for i in range(-1, self._m)]

    def _limits_of(self, variable: int) -> list[arb | None]:
        return self._limits[variable] if variable < self._m else [arb(0), None]

    def _matrix(self, columns: Sequence[int]) -> arb_mat:
        """With a row for each of these columns."""
        return arb_mat(len(columns), 1 + self._m, [value for j in columns for value in self._columns[j]])

    def _solve_afresh(self) -> _State | None:
        self._round()
        self._spend(self._m**3 if self._held else self._m**2)
        try:
            self._inverse = (
                arb_mat([self._column(variable)[1:] for variable in self._basis]).transpose().inv()
            )
        except ZeroDivisionError:
            return None
        return self._solve()

    def _solve(self) -> _State | None:
        """None if the balls are too wide."""
        if self._inverse is None:
            return None
        self._spend(_PER_ENTRY_OF_BASIS * self._m**2)
        held_at = [self._limits[i][self._held[i]] if i in self._held else None for i in range(self._m)]
        values = (self._inverse * arb_mat(self._m, 1, [0 if x is None else x for x in held_at])).entries()
        faults = [
            _fault(value, *self._limits_of(variable))
            for variable, value in zip(self._basis, values, strict=True)
        ]
        costs = [
            self._columns[variable - self._m][0] if variable >= self._m else arb(0)
            for variable in self._basis
        ]
        if any(faults):
            costs = [arb(-fault) for fault in faults]
        y = (arb_mat(1, self._m, costs) * self._inverse).entries()
        return (
            _State(values=values, faults=faults, y=y) if all(x.rad() < _FINE for x in (*values, *y)) else None
        )

    def _gains(self, state: _State, columns: Sequence[int], matrix: arb_mat) -> dict[int, arb]:
        """What the objective gains by one unit of each variable that could enter, where that is positive."""
        self._spend(self._m * len(columns))
        residuals = matrix * arb_mat(1 + self._m, 1, [arb(int(state.feasible)), *(-y for y in state.y)])
        gains = {self._m + j: gain for j, gain in zip(columns, residuals.entries(), strict=True) if gain > 0}
        for row, high in self._held.items():
            gain = -state.y[row] if high else state.y[row]
            low_limit, high_limit = self._exact_limits[row]
            if gain > 0 and low_limit != high_limit:
                gains[row] = gain
        return gains

    def _pivot(self, state: _State, entering: int) -> bool:
        """Move `entering` off its limit until a variable meets one, and swap the two. Returns whether it moved."""
        assert self._inverse is not None
        column = (self._inverse * arb_mat(self._m, 1, self._column(entering)[1:])).entries()
        falls = self._held.get(entering, False)
        stops = []
        for variable, value, fault, entry in zip(
            self._basis, state.values, state.faults, column, strict=True
        ):
            rate = entry if falls else -entry
            direction = 1 if rate > 0 else -1 if rate < 0 else 0
            # A variable with a fault stops where that is mended, and never if it moves the other way.
            high = (fault or direction) > 0
            limit = self._limits_of(variable)[high]
            if direction not in (0, fault) and limit is not None:
                stops.append(_Stop(step=(limit - value) / rate, variable=variable, high=high))
        low_limit, high_limit = self._limits_of(entering)
        if low_limit is not None and high_limit is not None:
            stops.append(_Stop(step=high_limit - low_limit, variable=entering, high=not falls))
        if not stops:
            raise SolverError("The LP in extended precision is unbounded.")
        nearest = min((stop.step for stop in stops), key=arb.mid)
        leaving = min((stop for stop in stops if not stop.step > nearest), key=lambda stop: stop.variable)

        self._held.pop(entering, None)
        if leaving.variable < self._m:
            self._held[leaving.variable] = leaving.high
        if leaving.variable != entering:
            self._swap(self._basis.index(leaving.variable), entering, column)
        return bool(nearest > 0)

    def _swap(self, position: int, entering: int, column: list[arb]) -> None:
        """Put `entering`, whose column in the basis is given, in this position, by one step of elimination."""
        assert self._inverse is not None
        pivot_row = arb_mat(
            1, self._m, [self._inverse[position, j] / column[position] for j in range(self._m)]
        )
        self._inverse -= arb_mat(self._m, 1, column) * pivot_row
        for j in range(self._m):
            self._inverse[position, j] = pivot_row[0, j]
        self._basis[position] = entering

    def _vertex(self, state: _State) -> Vertex:
        tight, used = [Held(row, high) for row, high in self._held.items()], []
        for variable, value in zip(self._basis, state.values, strict=True):
            on_low, on_high = (
                limit is not None and limit.overlaps(value) for limit in self._limits_of(variable)
            )
            if variable < self._m and (on_low or on_high):
                tight.append(Held(variable, high=on_high))
            elif variable >= self._m and value > 0:
                used.append(variable - self._m)
        y = [middle(multiplier) if multiplier != 0 else fmpq() for multiplier in state.y]
        return Vertex(feasible=state.feasible, y=y, used=used, tight=tight)


def _fault(value: arb, low: arb | None, high: arb | None) -> int:
    return 1 if high is not None and value > high else -1 if low is not None and value < low else 0
