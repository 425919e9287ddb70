"""The interval on which a convex function of one variable is not positive, to the last float."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable

import numpy as np

# The least value is bracketed among these points, and each step then cuts a third off the bracket.
_POWERS = 16.0 ** np.arange(-20, 21)
_GRID: list[float] = [*(-_POWERS[::-1]).tolist(), 0.0, *_POWERS.tolist()]
_STEPS = 100


def sublevel_interval(excess: Callable[[float], float]) -> tuple[float, float] | None:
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
