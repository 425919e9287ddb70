"""Which rows the LP gets, and in what form."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from lpbound.base.errors import InputError, UnboundedError
from lpbound.certificate.joint import support
from lpbound.certificate.problem import DENSITY, SLOPE, Problem
from lpbound.model import polynomial as poly
from lpbound.model.constraints import Ellipsoid
from lpbound.model.spline import Rational, Spline


@dataclass(frozen=True)
class LpRow:
    """low ≤ ∫ spline ≤ high, which comes from row `source` of the problem."""

    source: int
    spline: Spline
    low: Rational
    high: Rational
    #: In a joint constraint; `low` and `high` are then only the box around it.
    joint: bool = False
    #: Multiples of equality rows, by source, that were added to it.
    added: dict[int, Fraction] = field(default_factory=dict)

    @property
    def caps_growth(self) -> bool:
        """Whether the row has a limit on the side to which its function grows."""
        last = self.spline.pieces[-1]
        return bool(last) and math.isfinite(self.high if last[-1] > 0 else self.low)


@dataclass(frozen=True)
class Rows:
    active: list[LpRow]
    #: Rows that a vanishing amount of mass can meet, far out or at the threshold. They cannot move the
    #: bound, and their multipliers must be exactly zero; only the witness has to mind them.
    passive: list[LpRow]
    #: The fastest growth that some row caps: the degree of the moment that can escape.
    growth: int


def select_rows(problem: Problem, faintest: float) -> Rows:
    """A low limit down to `faintest` times the high one gets a row of its own."""
    rows = _candidates(problem)
    objective = problem.payoff[1]
    unbounded = problem.end == math.inf
    growth = max((row.spline.growth for row in rows if row.caps_growth), default=0) if unbounded else 0
    if objective is None or (unbounded and objective.growth > growth and objective.pieces[-1][-1] > 0):
        remedy = "" if objective is None else f" that caps E[|X|^{objective.growth}]"
        raise UnboundedError(
            "The bound is infinite: the payoff grows without limit, faster than anything that the constraints "
            f"cap. A moment constraint{remedy}, or an endpoint, would make it finite."
        )
    active: list[LpRow] = []
    passive: list[LpRow] = []
    for row in rows:
        free_far = unbounded and row.spline.growth > max(growth, objective.growth)
        free_near = row.source == DENSITY and row.high == problem.rows[SLOPE].high == math.inf
        if free_far and row.joint:
            raise InputError(
                f"{problem.rows[row.source].name} grows faster than anything that is capped. "
                "Add an upper limit on it to the Joint constraint, however generous."
            )
        (passive if free_far or free_near else active).append(row)
    return Rows([part for row in _eliminate(active) for part in _split(row, faintest)], passive, growth)


def _split(row: LpRow, faintest: float) -> list[LpRow]:
    """Two one-sided rows where the limits differ so much in size that no one scale suits both."""
    if not row.joint and 0 < faintest * row.high < row.low < 1e-3 * row.high:
        return [replace(row, low=-math.inf), replace(row, high=math.inf)]
    return [row]


def _candidates(problem: Problem) -> list[LpRow]:
    boxes: dict[int, tuple[float, float]] = {}
    for constraint, positions in problem.groups:
        for j, (i, axis) in enumerate(zip(positions, np.eye(len(positions)), strict=True)):
            if isinstance(constraint, Ellipsoid):
                half = constraint.radius * math.sqrt(constraint.covariance[j][j])
                boxes[i] = (constraint.center[j] - half, constraint.center[j] + half)
            else:
                own = [problem.rows[position] for position in positions]
                boxes[i] = (-support(constraint, own, -axis), support(constraint, own, axis))
    rows = []
    for i, row in enumerate(problem.rows):
        if i in boxes:
            if row.lower is None or row.upper is None:
                raise InputError(
                    f"{row.name} grows faster than any polynomial, so it cannot be in a joint constraint."
                )
            rows.append(LpRow(i, row.lower, *boxes[i], joint=True))
        elif row.lower is row.upper and row.lower is not None:
            if row.low > -math.inf or row.high < math.inf:
                rows.append(LpRow(i, row.lower, row.low, row.high))
        else:
            # An enclosed function gives two one-sided rows, each from the side that relaxes it.
            if row.lower is not None and row.high < math.inf:
                rows.append(LpRow(i, row.lower, -math.inf, row.high))
            if row.upper is not None and row.low > -math.inf:
                rows.append(LpRow(i, row.upper, row.low, math.inf))
    return rows


def _eliminate(rows: list[LpRow]) -> list[LpRow]:
    """Exact elimination among polynomial rows, by those that are equalities.

    Far from zero the powers of x are nearly parallel on the tail; this leaves powers of x − threshold.
    """
    result = list(rows)
    plain = [
        i
        for i, row in enumerate(rows)
        if len(row.spline.breaks) == 1
        and row.spline.pieces[0]
        and row.spline.units == (1.0,)
        and not row.joint
    ]
    pivots: list[LpRow] = []
    for i in sorted(plain, key=lambda i: rows[i].spline.growth):
        row = rows[i]
        for pivot in pivots:
            p, q = (tuple(Fraction(c) for c in r.spline.pieces[0]) for r in (row, pivot))
            j = next(j for j, c in enumerate(q) if c)
            if len(q) >= len(p) or not p[j] or row.spline.points[0] != p[0] or pivot.spline.points[0] != q[0]:
                continue
            factor = -p[j] / q[j]
            piece = poly.add(p, tuple(factor * c for c in q))
            added = dict(row.added)
            for source, multiple in {pivot.source: Fraction(1), **pivot.added}.items():
                added[source] = added.get(source, 0) + factor * multiple
            move = factor * Fraction(pivot.low)
            low, high = (Fraction(end) + move if math.isfinite(end) else end for end in (row.low, row.high))
            row = LpRow(
                row.source, replace(row.spline, pieces=(piece,), points=piece[:1]), low, high, added=added
            )
        result[i] = row
        if row.low == row.high:
            pivots.append(row)
    return result
