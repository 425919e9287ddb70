"""The linear ones among a user's CVXPY constraints, as numbers. A solver's tolerances would blur their limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.model.constraints.protocol import Box
from lpbound.model.numbers import is_finite, round_down, round_up, simplest_type, to_float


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
    moments.value = np.zeros(moments.size)
    found = [_rows_of(constraint, moments) for constraint in constraints]
    return LinearPart(
        rows=tuple(row for rows in found for row in rows or ()),
        others=tuple(i for i, rows in enumerate(found) if rows is None),
    )


def _rows_of(constraint: Any, moments: Any) -> list[LinearRow] | None:
    """None unless the constraint is linear in `moments`, which is set to zero, and has no other variable."""
    from cvxpy.constraints import Equality, Inequality
    from scipy.sparse import issparse

    if not isinstance(constraint, Equality | Inequality):
        return None
    excess = constraint.expr
    if not excess.is_affine() or excess.is_complex() or [v.id for v in excess.variables()] != [moments.id]:
        return None
    if excess.value is None:  # a parameter is not set
        return None
    try:
        gradient = excess.grad[moments]
    except NotImplementedError:
        return None
    matrix = np.reshape(gradient.toarray() if issparse(gradient) else gradient, (moments.size, excess.size))
    limits = -np.ravel(excess.value, order="F")
    equal = isinstance(constraint, Equality)
    binding = equal | (limits != math.inf)
    if not (np.isfinite(matrix).all() and np.isfinite(limits[binding]).all()):
        return None
    return [
        LinearRow(coefficients=coefficients, limit=float(limit), equal=equal)
        for coefficients, limit in zip(matrix.T[binding], limits[binding], strict=True)
    ]
