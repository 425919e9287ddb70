"""The revised simplex method, for an LP that gains columns between solves.

Each finite limit of a row is an equation, with a slack variable unless the two limits agree. Each equation also has
an artificial variable at a high penalty (the big-M method), and these make the first basis.
"""

from __future__ import annotations

from typing import NamedTuple

from validation.oracle.arithmetic import Real, mp
from validation.oracle.problem import Column, Interval

# The cost of missing an equation by 1. It must exceed every multiplier of the true problem.
PENALTY = Real("1e25")
# A reduced cost under this is rounding. The penalty takes 25 of the 80 digits, and an ill-conditioned basis more.
LEAST_GAIN = Real("1e-38")
# An entry of the entering column under this is rounding, and is no pivot.
LEAST_PIVOT = Real("1e-55")
# An artificial variable under this is rounding, and its equation is met.
LEAST_MISS = Real("1e-50")
# A solve that needs more pivots is taken to cycle.
MOST_PIVOTS = 5000


class Equation(NamedTuple):
    """Row number `row`, plus `slack_sign` times a slack variable, equals `limit`."""

    row: int
    limit: Real
    slack_sign: int


class Variable(NamedTuple):
    objective: Real
    #: One for each equation.
    entries: list[Real]
    #: None for a slack or an artificial variable.
    column: Column | None = None
    artificial: bool = False


def equations_of(row: int, limits: Interval) -> list[Equation]:
    if limits.low == limits.high:
        return [Equation(row, limits.low, 0)]
    sides = [Equation(row, limits.high, 1), Equation(row, limits.low, -1)]
    return [side for side in sides if mp.isfinite(side.limit)]


class Simplex:
    """Maximises over the columns added so far. Each solve starts from the basis of the one before."""

    def __init__(self, limits: list[Interval]) -> None:
        self.row_count = len(limits)
        self.equations = [equation for row, ends in enumerate(limits) for equation in equations_of(row, ends)]
        self.basis = [
            Variable(-PENALTY, self._unit(i, -1 if equation.limit < 0 else 1), artificial=True)
            for i, equation in enumerate(self.equations)
        ]
        slacks = [
            Variable(Real(0), self._unit(i, equation.slack_sign))
            for i, equation in enumerate(self.equations)
            if equation.slack_sign
        ]
        self.variables = self.basis + slacks
        # The first basis is diagonal with entries ±1, and so is its own inverse.
        self.inverse = [variable.entries for variable in self.basis]
        self.basic_values = [abs(equation.limit) for equation in self.equations]

    def add(self, column: Column) -> None:
        entries = [column.entries[equation.row] for equation in self.equations]
        self.variables.append(Variable(column.objective, entries, column))

    def solve(self) -> None:
        """Pivot on the greatest reduced cost (Dantzig's rule) until none is positive."""
        for _ in range(MOST_PIVOTS):
            multipliers = self._multipliers()
            gains = [
                variable.objective - mp.fdot(multipliers, variable.entries) for variable in self.variables
            ]
            greatest = max(gains)
            if greatest < LEAST_GAIN:
                return
            self._pivot(self.variables[gains.index(greatest)])
        raise ArithmeticError(f"the simplex method did not end in {MOST_PIVOTS} pivots")

    def value(self) -> Real:
        """The objective, less the penalties."""
        return mp.fdot([variable.objective for variable in self.basis], self.basic_values)

    def is_feasible(self) -> bool:
        return not any(variable.artificial and value > LEAST_MISS for variable, value in self._basic())

    def support(self) -> list[tuple[Column, Real]]:
        """The columns in the basis, each with its amount."""
        return [(variable.column, value) for variable, value in self._basic() if variable.column]

    def dual(self) -> list[Real]:
        """The dual vector y, with one multiplier for each row."""
        dual = [Real(0)] * self.row_count
        for equation, multiplier in zip(self.equations, self._multipliers(), strict=True):
            dual[equation.row] += multiplier
        return dual

    def _basic(self) -> list[tuple[Variable, Real]]:
        return list(zip(self.basis, self.basic_values, strict=True))

    def _unit(self, place: int, sign: int) -> list[Real]:
        return [Real(sign if i == place else 0) for i in range(len(self.equations))]

    def _multipliers(self) -> list[Real]:
        objectives = [variable.objective for variable in self.basis]
        return [mp.fdot(objectives, column) for column in zip(*self.inverse, strict=True)]

    def _pivot(self, entering: Variable) -> None:
        """Raise the entering variable until a basic one falls to zero, and exchange the two."""
        rates = [mp.fdot(row, entering.entries) for row in self.inverse]
        ratios = [(self.basic_values[i] / rate, i) for i, rate in enumerate(rates) if rate > LEAST_PIVOT]
        if not ratios:
            raise ArithmeticError("the LP is unbounded")
        step, leaving = min(ratios)
        pivot_row = [entry / rates[leaving] for entry in self.inverse[leaving]]
        for i, rate in enumerate(rates):
            self.basic_values[i] -= step * rate
            self.inverse[i] = [a - rate * b for a, b in zip(self.inverse[i], pivot_row, strict=True)]
        self.basis[leaving], self.basic_values[leaving], self.inverse[leaving] = entering, step, pivot_row
