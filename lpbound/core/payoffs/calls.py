"""How a user's callable is called. It means what it returns for one Python float."""

from __future__ import annotations

import dis
import math
from collections.abc import Callable
from types import CodeType
from typing import Any

import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError, LpboundError

# An array call is checked against scalar calls at no fewer evenly spread points than this.
_LEAST_CHECKS = 4
# A long array gets one more check for each run of this many points.
_POINTS_PER_CHECK = 64
# Array and scalar routines may round differently, by this share of the value or of a typical value.
_ROUNDING = 1e-13


class Caller:
    """The values of a callable, from array calls for as long as those agree with scalar ones."""

    def __init__(self, f: Callable[[Any], Any], label: str, breakpoints: Floats) -> None:
        self.f = f
        self.label = label
        self.arrays_agree = True
        #: An array call is checked at and between these points, which are in order.
        self.edges = np.sort(breakpoints)

    def watch(self, points: Floats) -> None:
        """Check array calls at and between these points too."""
        self.edges = np.union1d(self.edges, points)

    @property
    def inverts_bools(self) -> bool:
        """Whether arrays disagree and `f` uses ~, which negates NumPy's bools but makes −1 or −2 of Python's."""
        code = getattr(self.f, "__code__", None)
        return not self.arrays_agree and isinstance(code, CodeType) and _uses_invert(code)

    def values(self, x: Floats) -> Floats:
        """f on a flat array."""
        with np.errstate(all="ignore"):
            if self.arrays_agree and x.size > _LEAST_CHECKS:
                y = self._from_array(x)
                if y is not None:
                    checked = _points_to_check(x, y, self.edges)
                    if _agree(y[checked], self._one_by_one(x[checked])):
                        return y
                    self.arrays_agree = False
            return self._one_by_one(x)

    def _from_array(self, x: Floats) -> Floats | None:
        """All values from one call, or None if `f` takes only one number at a time."""
        try:
            y = np.asarray(self.f(x.copy()))
        except LpboundError:
            raise
        except Exception:  # a scalar function fails on an array in many ways; a real fault recurs in _at
            return None
        return y.astype(float) if y.shape == x.shape and y.dtype.kind in "biuf" else None

    def _one_by_one(self, x: Floats) -> Floats:
        return np.array([self._at(point) for point in x.tolist()], dtype=float)

    def _at(self, x: float) -> float:
        """f of a Python float. Where that fails, NumPy's types have more methods, and allow 1/0."""
        errors = []
        for convert in (float, np.float64, np.atleast_1d):
            try:
                return _real(self.f(convert(x)))
            except LpboundError:
                raise
            except Exception as error:
                errors.append(error)
            if len(errors) > 1 and isinstance(errors[-1], OverflowError):
                return math.nan
        first = errors[0]
        raise InputError(
            f"The function {self.label} failed at x = {x:.17g}: {type(first).__name__}: {first}"
        ) from first


def _uses_invert(code: CodeType) -> bool:
    return any(instruction.opname == "UNARY_INVERT" for instruction in dis.get_instructions(code))


def _real(returned: Any) -> float:
    if isinstance(returned, (float, int)):
        return float(returned)
    value = np.asarray(returned)
    if value.dtype.kind not in "biufO" or value.size != 1:
        raise TypeError(f"it returned {shown(value.tolist())}, not a real number")
    return float(value.item())


def _points_to_check(x: Floats, y: Floats, breakpoints: Floats) -> list[int]:
    """Evenly spread positions, those of the extreme values, and one at and between the breakpoints."""
    spread = np.linspace(0, x.size - 1, _LEAST_CHECKS + x.size // _POINTS_PER_CHECK).astype(int)
    positions = {*spread.tolist(), int(y.argmin()), int(y.argmax())}
    if breakpoints.size:
        stretch = breakpoints.searchsorted(x, side="left") + breakpoints.searchsorted(x, side="right")
        _, starts, counts = np.unique(np.sort(stretch), return_index=True, return_counts=True)
        positions.update(np.argsort(stretch, kind="stable")[starts + counts // 2].tolist())
    return sorted(positions)


def _agree(from_array: Floats, from_scalars: Floats) -> bool:
    heights = np.sort(np.abs(from_scalars[np.isfinite(from_scalars)]))
    typical = heights[(heights.size - 1) // 2] if heights.size else 0.0
    allowed = _ROUNDING * np.maximum(np.abs(from_scalars), typical)
    close = np.isfinite(from_scalars) & (np.abs(from_array - from_scalars) <= allowed)
    both_undefined = np.isnan(from_array) & np.isnan(from_scalars)
    return bool((close | both_undefined | (from_array == from_scalars)).all())
