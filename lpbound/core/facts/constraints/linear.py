"""Those of a user's CVXPY constraints that amount to linear rows, as numbers. A solver would blur their limits.

A convex constraint on a single moment counts too: it holds on an interval, whose ends are found to the last float.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import is_finite, round_down, round_up, simplest_type, to_float
from lpbound.core.problem import Box

_POWERS = 16.0 ** np.arange(-20, 21)
# The least value of a convex function is first bracketed among these points.
_GRID: list[float] = [*(-_POWERS[::-1]).tolist(), 0.0, *_POWERS.tolist()]
# Each of so many steps then cuts a third off the bracket.
_STEPS = 100


@dataclass(frozen=True)
class LinearRow:
    """coefficients · m ≤ limit, or = limit if `equal`."""

    coefficients: Floats
    limit: float
    equal: bool = False


@dataclass(frozen=True)
class LinearPart:
    rows: tuple[LinearRow, ...]
    #: The positions of the constraints that the rows do not stand for.
    others: tuple[int, ...]

    @property
    def is_box(self) -> bool:
        """Whether the constraints only limit each moment by itself."""
        return not self.others and all(np.count_nonzero(row.coefficients) == 1 for row in self.rows)

    def box(self, possible: Box) -> Box:
        """`possible`, narrowed exactly by the rows that have only one moment."""
        box = list(possible)
        for row in self.rows:
            if np.count_nonzero(row.coefficients) != 1:
                continue
            j = int(np.flatnonzero(row.coefficients)[0])
            coefficient = float(row.coefficients[j])
            end = simplest_type(Fraction(row.limit) / Fraction(coefficient))
            low, high = box[j]
            if row.equal or coefficient < 0:
                low = max(low, end)
            if row.equal or coefficient > 0:
                high = min(high, end)
            box[j] = low, high
        return box

    def within(self, box: Box) -> LinearPart:
        """With the sides of a box that holds the set, in place of the rows that have only one moment."""
        rows = [row for row in self.rows if np.count_nonzero(row.coefficients) != 1]
        for axis, (low, high) in zip(np.eye(len(box)), box, strict=True):
            if low == high:
                rows.append(LinearRow(coefficients=axis, limit=to_float(low), equal=True))
                continue
            if is_finite(low):
                rows.append(LinearRow(coefficients=-axis, limit=-round_down(low)))
            if is_finite(high):
                rows.append(LinearRow(coefficients=axis, limit=round_up(high)))
        return replace(self, rows=tuple(rows))

    def typical_sizes(self, box: Box) -> Floats:
        """For each moment, the largest size at which it reaches a limit by itself; 1 where no row tells."""
        sizes = []
        for j, (low, high) in enumerate(box):
            reaches = [abs(row.limit / row.coefficients[j]) for row in self.rows if row.coefficients[j]]
            extent = max(abs(to_float(low)), abs(to_float(high))) or math.inf
            sizes.append(min(max(reaches, default=0.0) or 1.0, extent))
        return np.array(sizes)

    def cvxpy_form(self, step: Any, origin: Floats, units: Floats) -> list[Any]:
        """The rows for the moments origin + units · step, each divided by its largest number."""
        constraints = []
        for row in self.rows:
            coefficients, limit = row.coefficients * units, row.limit - row.coefficients @ origin
            size = max(np.abs(coefficients).max(), abs(limit)) or 1.0
            left, right = coefficients / size @ step, limit / size
            constraints.append(left == right if row.equal else left <= right)
        return constraints


def linear_part(constraints: Sequence[Any], moments: Any) -> LinearPart:
    """Sort constraints on the CVXPY variable `moments` into linear rows and the rest."""
    found = [_rows_of(constraint, moments) for constraint in constraints]
    return LinearPart(
        rows=tuple(row for rows in found for row in rows or ()),
        others=tuple(i for i, rows in enumerate(found) if rows is None),
    )


def _rows_of(constraint: Any, moments: Any) -> list[LinearRow] | None:
    """Rows that say the same as the constraint, if there are any."""
    from cvxpy.constraints import Equality, Inequality

    if not isinstance(constraint, Equality | Inequality):
        return None
    excess = constraint.expr
    has_unset_parameter = any(parameter.value is None for parameter in excess.parameters())
    if excess.is_complex() or has_unset_parameter or [v.id for v in excess.variables()] != [moments.id]:
        return None
    if excess.is_affine():
        return _affine_rows(excess, moments, equal=isinstance(constraint, Equality))
    return _ends_of_interval(excess, moments) if moments.size == 1 else None


def _ends_of_interval(excess: Any, moment: Any) -> list[LinearRow] | None:
    """A convex constraint on one moment holds on an interval."""
    domain = excess.domain

    def excess_at(value: float) -> float:
        moment.value = np.array([value])
        with np.errstate(all="ignore"):
            if any(np.any(condition.residual > 0) for condition in domain):
                return math.inf
            most = float(np.max(excess.value))
        return math.inf if math.isnan(most) else most

    try:
        interval = _sublevel_interval(excess_at)
    except ValueError:  # an atom that refuses numbers which overflow
        return None
    if interval is None:
        return None
    return [
        LinearRow(coefficients=np.array([sign]), limit=sign * end)
        for sign, end in zip((-1.0, 1.0), interval, strict=True)
        if math.isfinite(end)
    ]


def _affine_rows(excess: Any, moments: Any, *, equal: bool) -> list[LinearRow] | None:
    from scipy.sparse import issparse

    moments.value = np.zeros(moments.size)
    try:
        gradient = excess.grad[moments]
    except NotImplementedError:
        return None
    matrix = np.reshape(gradient.toarray() if issparse(gradient) else gradient, (moments.size, excess.size))
    limits = -np.ravel(excess.value, order="F")
    binding = equal | (limits != math.inf)
    if not (np.isfinite(matrix).all() and np.isfinite(limits[binding]).all()):
        return None
    return [
        LinearRow(coefficients=coefficients, limit=float(limit), equal=equal)
        for coefficients, limit in zip(matrix.T[binding], limits[binding], strict=True)
    ]


def _sublevel_interval(excess: Callable[[float], float]) -> tuple[float, float] | None:
    """The first and the last float at which `excess` is at most zero; None if no such float is found."""
    inside = _point_inside(excess)
    if inside is None:
        return None
    return _last_inside(excess, inside, -1.0), _last_inside(excess, inside, 1.0)


def _point_inside(excess: Callable[[float], float]) -> float | None:
    values = [excess(x) for x in _GRID]
    least = int(np.argmin(values))
    if values[least] <= 0:
        return _GRID[least]
    left, right = _GRID[max(least - 1, 0)], _GRID[min(least + 1, len(_GRID) - 1)]
    for _ in range(_STEPS):
        first, second = left + (right - left) / 3, right - (right - left) / 3
        at_first, at_second = excess(first), excess(second)
        if min(at_first, at_second) <= 0:
            return first if at_first <= 0 else second
        left, right = (left, second) if at_first < at_second else (first, right)
    return None


def _last_inside(excess: Callable[[float], float], start: float, direction: float) -> float:
    """By bisection on the ranks of floats, which takes 64 steps at any scale."""
    furthest = direction * sys.float_info.max
    if excess(furthest) <= 0:
        return direction * math.inf
    inside, outside = _rank(start), _rank(furthest)
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if excess(_float_at(middle)) <= 0 else (inside, middle)
    return _float_at(inside)


def _rank(x: float) -> int:
    steps = int(np.float64(abs(x)).view(np.int64))
    return steps if x >= 0 else -steps


def _float_at(rank: int) -> float:
    return math.copysign(float(np.int64(abs(rank)).view(np.float64)), rank)
