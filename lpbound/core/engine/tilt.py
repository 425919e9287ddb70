"""A payoff that grows just as an odd top moment does, such as x itself when only the mean is known.

Such a row caps nothing, as mass far out on the two sides can cancel in it. Its multiplier must then cancel the
payoff's growth exactly, which no search in floats would hit. So that multiple of the row is taken off first.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from flint import fmpq

from lpbound.base.numbers import is_finite, to_float
from lpbound.base.rationals import rational
from lpbound.core.engine.rows import capped_growth
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import MASS, MomentProblem, linear_combination

_Number = TypeVar("_Number", fmpq, float)


@dataclass(frozen=True)
class Tilt:
    """`problem` has the objective h − factor · (g − limit), and holds g, the function of `row`, at that limit.

    More of g costs nothing where the two cancel, so the best distributions can be taken to reach the limit.
    """

    problem: MomentProblem
    row: int
    factor: Fraction
    limit: Fraction

    def dual(self, tilted: list[fmpq]) -> list[fmpq]:
        """The dual vector of the first problem that has the same residual."""
        return self._moved(tilted, rational(self.factor), rational(self.factor * self.limit))

    def prices(self, tilted: list[float]) -> list[float]:
        """The same in floats."""
        return self._moved(tilted, to_float(self.factor), to_float(self.factor * self.limit))

    def _moved(self, tilted: list[_Number], factor: _Number, constant: _Number) -> list[_Number]:
        y = list(tilted)
        y[self.row] += factor
        y[MASS] -= constant
        return y


def find_tilt(problem: MomentProblem) -> Tilt | None:
    """None unless the objective outgrows every cap, and taking off one row lessens that."""
    if not problem.two_sided:
        return None
    growths = capped_growth(problem)
    rising = _rising(problem, growths)
    for b, degree in rising.items():
        h = problem.objective[b].upper
        for position, row in enumerate(problem.rows):
            g = row.integrand[b].upper
            if h is None or g is None or not row.exact or g.growth != degree:
                continue
            factor = _leading(h) / _leading(g)
            limit = row.high if factor > 0 else row.low
            if is_finite(limit):
                tilt = _tilted(problem, position, factor, Fraction(limit))
                if max(_rising(tilt.problem, growths).values(), default=0) < max(rising.values()):
                    return tilt
    return None


def _rising(problem: MomentProblem, growths: list[int]) -> dict[int, int]:
    """The degree of the objective on each branch on which it rises faster than anything that is capped."""
    endless = ((b, problem.objective[b].upper) for b, branch in enumerate(problem.branches) if branch.endless)
    return {b: h.growth for b, h in endless if h is not None and h.leading > 0 and h.growth > growths[b]}


def _leading(g: Spline) -> Fraction:
    """The highest coefficient far out, in the distance itself."""
    return Fraction(g.leading) / Fraction(g.units[-1]) ** g.growth


def _tilted(problem: MomentProblem, position: int, factor: Fraction, limit: Fraction) -> Tilt:
    row = problem.rows[position]
    on_branches = zip(problem.objective, row.integrand, problem.rows[MASS].integrand, strict=True)
    objective = tuple(
        linear_combination([(Fraction(1), h), (-factor, g), (factor * limit, one)])
        for h, g, one in on_branches
    )
    rows = (*problem.rows[:position], replace(row, low=limit, high=limit), *problem.rows[position + 1 :])
    return Tilt(
        problem=replace(problem, objective=objective, rows=rows), row=position, factor=factor, limit=limit
    )
