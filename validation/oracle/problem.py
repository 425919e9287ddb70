"""A reference case as the linear program of docs/method.md:

    maximise ∫ H dQ   subject to   lowᵢ ≤ ∫ Gᵢ dQ ≤ highᵢ,   Q ≥ 0

Q mixes ramps of length s, and H and the Gᵢ are k-fold integrals of the payoff and of the moments' functions.
The breaks of those functions cut the lengths into cells, on each of which they are polynomials in s.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from validation.oracle.arithmetic import Real, mp
from validation.oracle.polynomials import Polynomial
from validation.oracle.waves import Wave, wave_of

# The order k of each shape that has a name. A case gives any other shape as its order.
ORDERS = {"any": 0, "decreasing": 1, "convex": 2}
# The place of the mass among the rows.
MASS_ROW = 0

# A case, or a part of one, as its file has it.
Json = dict[str, Any]
# A function of the length, as one polynomial for each cell.
Pieces = list[Polynomial]


class Interval(NamedTuple):
    low: Real
    high: Real


class Row(NamedTuple):
    function: Pieces
    limits: Interval


class Column(NamedTuple):
    """H and the Gᵢ at one length, each divided by the weight."""

    length: Real
    objective: Real
    entries: list[Real]


@dataclass(frozen=True)
class Problem:
    """H is the sum of `objective` and, if there is one, the integral of `wave`."""

    cells: list[Interval]
    objective: Pieces
    wave: Wave | None
    rows: list[Row]
    #: The least and the greatest power of s in the rows, which lead as s → 0 and as s → ∞.
    least_power: int
    greatest_power: int

    @property
    def weight(self) -> Polynomial:
        """w(s). Dividing by it gives the columns finite limits at 0 and at ∞, which are columns too."""
        return Polynomial.power(self.least_power) + Polynomial.power(self.greatest_power)

    def column(self, cell: int, length: Real) -> Column:
        """At an end of the cell, this is the limit from inside it."""
        functions = [self.objective[cell], *(row.function[cell] for row in self.rows)]
        if length in (0, mp.inf):
            # A wave adds nothing here: its H is O(s²) at 0, where w → 1, and O(s) at ∞, where w ≥ s².
            power = self.least_power if length == 0 else self.greatest_power
            weight = self.weight.coefficient(power)
            objective, *entries = (function.coefficient(power) / weight for function in functions)
        else:
            weight = self.weight(length)
            objective, *entries = (function(length) / weight for function in functions)
            if self.wave:
                objective += self.wave.integral(length) / weight
        return Column(length, objective, entries)


def problem_of(case: Json, sign: int) -> Problem:
    """The problem of maximising the payoff times the sign. NotImplementedError says why a case is out of reach."""
    tail, payoff = case["tail"], case["payoff"]
    threshold, shape = Real(tail["threshold"]), tail.get("shape", "convex")
    order = ORDERS.get(shape, shape)
    wave = None
    if "expression" in payoff:
        if order != ORDERS["convex"] or "slope" not in tail or "moments" in tail or "endpoint" in tail:
            raise NotImplementedError("a wave needs a convex tail with a slope, and no moments or endpoint")
        wave = wave_of(payoff["expression"], threshold, sign)
        payoff = {"breaks": [], "pieces": []}

    cells = cells_of(tail, payoff)
    objective = [piece.times(sign) for piece in integrated(payoff, threshold, cells, order)]
    rows = rows_of(tail, cells, order)
    least_power = min(row.function[0].degree for row in shape_rows(tail, cells, order))
    greatest_power = max(row.function[-1].degree for row in rows)
    if cells[-1].high == mp.inf and objective[-1].degree > greatest_power:
        raise NotImplementedError("the payoff outgrows every moment")
    return Problem(cells, objective, wave, rows, least_power, greatest_power)


def cells_of(tail: Json, payoff: Json) -> list[Interval]:
    """The lengths from 0 to the longest, cut at every break."""
    functions = [payoff, *(moment["function"] for moment in tail.get("moments", ()))]
    if any("expression" in function for function in functions):
        raise NotImplementedError("the function of a moment is not a piecewise polynomial")
    threshold = Real(tail["threshold"])
    longest = Real(tail.get("endpoint", math.inf)) - threshold
    breaks = {Real(at) - threshold for function in functions for at in function["breaks"]}
    knots = [Real(0), *sorted(at for at in breaks if 0 < at < longest), longest]
    return [Interval(low, high) for low, high in pairwise(knots)]


def rows_of(tail: Json, cells: list[Interval], order: int) -> list[Row]:
    threshold = Real(tail["threshold"])
    moment_rows = [
        Row(integrated(moment["function"], threshold, cells, order), limits_of(moment["value"]))
        for moment in tail.get("moments", ())
    ]
    return shape_rows(tail, cells, order) + moment_rows


def shape_rows(tail: Json, cells: list[Interval], order: int) -> list[Row]:
    """Mass, density and minus the slope are the integrals of sᵏ/k!, sᵏ⁻¹/(k−1)! and sᵏ⁻²/(k−2)!."""

    def row(power: int, limits: Interval) -> Row:
        return Row([Polynomial.power(power).times(1 / mp.factorial(power))] * len(cells), limits)

    rows = [row(order, limits_of(tail["mass"]))]
    if "density" in tail:
        rows.append(row(order - 1, limits_of(tail["density"])))
    if "slope" in tail:
        # The slope of a case is the steepest allowed.
        rows.append(row(order - 2, Interval(-mp.inf, -Real(tail["slope"]))))
    return rows


def limits_of(value: float | list[float | None]) -> Interval:
    """A number is an equality, a pair is an interval, and None leaves that side open."""
    low, high = value if isinstance(value, list) else (value, value)
    return Interval(-mp.inf if low is None else Real(low), mp.inf if high is None else Real(high))


def integrated(function: Json, threshold: Real, cells: list[Interval], order: int) -> Pieces:
    """The k-fold integral from 0 of s ↦ function(threshold + s)."""
    pieces = [piece_on(cell, function, threshold) for cell in cells]
    for _ in range(order):
        pieces = integrated_once(pieces, cells)
    return pieces


def piece_on(cell: Interval, function: Json, threshold: Real) -> Polynomial:
    """A case writes each piece in powers of x − break, and means zero left of the first break."""
    for at, coefficients in reversed(list(zip(function["breaks"], function["pieces"], strict=True))):
        if Real(at) - threshold <= cell.low:
            return Polynomial(coefficients).shifted(threshold - Real(at))
    return Polynomial()


def integrated_once(pieces: Pieces, cells: list[Interval]) -> Pieces:
    integrals: Pieces = []
    for piece, cell in zip(pieces, cells, strict=True):
        so_far = integrals[-1](cell.low) if integrals else Real(0)
        integrals.append(piece.antiderivative(cell.low, so_far))
    return integrals
