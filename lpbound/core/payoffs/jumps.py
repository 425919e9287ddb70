"""The jumps and kinks of a callable, found from what it compares x with."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lpbound.base import limits
from lpbound.core.payoffs.standin import Trace, followable, trace

# The search ends when it has followed this many steps, counting a few for each call.
_MOST_STEPS = 20_000
_STEPS_PER_CALL = 10


class _Line(NamedTuple):
    """A step that is height + slope · x near the point traced."""

    height: float
    slope: float

    def at(self, x: float) -> float:
        return self.height + self.slope * x

    def plus(self, other: _Line, factor: float) -> _Line:
        return _Line(height=self.height + factor * other.height, slope=self.slope + factor * other.slope)


_ZERO = _Line(height=0.0, slope=0.0)


def find_jumps(f: Callable[[Any], Any]) -> tuple[float, ...]:
    """Where a linear expression in x changes the outcome of a comparison, min, max or abs, in order.

    Each stretch between the points found so far is traced in turn, so every branch gets its turn.
    """
    followed = followable(f)
    found: set[float] = set()
    stretches = deque([(0.0, math.inf), (-math.inf, 0.0)])
    work = 0
    while stretches and work < _MOST_STEPS:
        left, right = stretches.popleft()
        x = _point_between(left, right)
        path = trace(followed, x)
        work += _STEPS_PER_CALL + len(path.steps)
        turns = set(_turns(path, x))
        found |= turns
        inside = sorted(turn for turn in turns if left < turn < right)
        if inside:
            stretches.extend(zip([left, *inside], [*inside, right], strict=True))
    return tuple(sorted(sorted(found, key=abs)[: limits.PIECES]))


def _point_between(left: float, right: float) -> float:
    if right == math.inf:
        return left + max(1.0, abs(left))
    if left == -math.inf:
        return right - max(1.0, abs(right))
    return left / 2 + right / 2


def _turns(path: Trace, x: float) -> Iterator[float]:
    """Where the two sides of each choice on the path meet, if both are linear."""
    lines: list[_Line | None] = []
    for step in path.steps:
        args = [line for i in step.args if (line := lines[i]) is not None]
        if len(args) < len(step.args):
            lines.append(None)
            continue
        lines.append(_line_of(step.op, args, float(step.value), x))
        if step.op in ("<", "<=", "==", "min", "max", "abs"):
            gap = args[0] if step.op == "abs" else args[0].plus(args[1], -1)
            if gap.slope != 0 and math.isfinite(gap.height / gap.slope):
                yield 0.0 - gap.height / gap.slope


def _line_of(op: str, args: list[_Line], number: float, x: float) -> _Line | None:
    """One step on lines, or None if it does not give a line."""
    match op, args:
        case "x", []:
            return _Line(height=0.0, slope=1.0)
        case "number", []:
            return _Line(height=number, slope=0.0)
        case "+" | "-", [a, b]:
            return a.plus(b, 1 if op == "+" else -1)
        case "neg", [a]:
            return _ZERO.plus(a, -1)
        case "abs", [a]:
            return _ZERO.plus(a, math.copysign(1, a.at(x)))
        case "*", [a, b] if a.slope == 0 or b.slope == 0:
            return _ZERO.plus(b, a.height) if a.slope == 0 else _ZERO.plus(a, b.height)
        case "/", [a, b] if b.slope == 0 and b.height != 0:
            return _Line(height=a.height / b.height, slope=a.slope / b.height)
        case "min" | "max", [a, b]:
            return a if (a.at(x) < b.at(x)) == (op == "min") else b
    return None
