"""Where a function may hide a feature too narrow for any grid, read from its steps.

A spike such as exp(−10¹²(x − 4.3)²) shows at no sample, but its inner expression x − 4.3 is plain to see. A landmark
is a zero or an extremum of an inner expression. Samples are added on both sides of it, at every scale of distance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.payoffs.evaluation import values_of
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.program import BY_DIFFERENCE, Program, Step, part_for

# The offsets of the samples from a landmark, in spacings of floats. The largest, 2⁵⁰, is near the landmark's own size.
_OFFSETS = np.concatenate((-(4.0 ** np.arange(26)), [0.0], 4.0 ** np.arange(26)))
# A round of the search cuts a bracket into this many sections and keeps two, which gains 4 bits.
_SECTIONS = 32
_SHARES = np.linspace(0, 1, _SECTIONS + 1)
# So many rounds exhaust the bits of a float.
_ROUNDS = 16
# A change between samples below this share of the value may be rounding, and counts as flat.
_FLAT = 1e-13
# The kind of a bracket round a zero. That of a maximum is 1, and of a minimum −1.
_ZERO = 0.0
# An expression with more landmarks than this is taken for a wave.
_MOST_ISOLATED = 32


class Landmarks(NamedTuple):
    """What the search found."""

    #: Zeros and extrema of inner expressions.
    points: Floats
    #: The points to sample round each landmark.
    nearby: Floats
    #: Where the landmarks became too many, and the search gave up. Infinite if it never did.
    too_many_from: float
    #: The landmarks of the expressions that have only a few, and so are no part of an endless wave.
    isolated: Floats


class _Brackets(NamedTuple):
    """Intervals that each hold one zero or extremum, from left to right."""

    left: Floats
    right: Floats
    kind: Floats


def find_landmarks(programs: Iterable[Program], x: Floats, scale: float, most: int) -> Landmarks:
    """The `most` nearest landmarks of each inner expression, searched for between the points `x`.

    Inner expressions come first, so each is also searched on the points round the landmarks of those within it.
    """
    points, nearby, too_many_from = np.zeros(0), np.zeros(0), math.inf
    isolated = np.zeros(0)
    for program in dict.fromkeys(inner for outer in programs for inner in _inner_expressions(outer)):
        inner = partial(values_of, program)
        grid = np.union1d(x, nearby) if nearby.size else x
        brackets = _brackets(inner, grid)
        if brackets.left.size > most:
            too_many_from = min(too_many_from, float(brackets.left[most]))
        nearest = _Brackets(left=brackets.left[:most], right=brackets.right[:most], kind=brackets.kind[:most])
        own_points = _close_in(inner, nearest)
        if brackets.left.size <= _MOST_ISOLATED:
            isolated = np.concatenate((isolated, own_points))
        new_points = np.setdiff1d(own_points, points)

        spacing = np.spacing(np.maximum(np.abs(new_points), scale))
        around = (new_points[:, None] + spacing[:, None] * _OFFSETS).ravel()
        inside = (x[0] < around) & (around < x[-1])
        nearby = np.concatenate((nearby, around[inside]))
        points = np.concatenate((points, new_points))
    return Landmarks(points=points, nearby=nearby, too_many_from=too_many_from, isolated=isolated)


def _inner_expressions(program: Program) -> Iterator[Program]:
    """Each expression in x that goes into something nonlinear, once, as a program of its own."""
    roots = [root for step in program for root in _nonlinear_inputs(program, step)]
    for root in dict.fromkeys(roots):
        inner = part_for((*program, root), len(program))
        if any(step.op == "x" for step in inner):
            yield inner


def _nonlinear_inputs(program: Program, step: Step) -> list[Step]:
    """The expressions at whose zeros and extrema `step` may change abruptly."""
    if step.op in BY_DIFFERENCE:
        return [Step(op="-", args=step.args)]
    if step.op == "^":
        return [program[i] for i in step.args]
    if step.op == "/":
        return [program[step.args[1]]]
    if step.op in ("where", "abs", "floor") or step.op in ELEMENTARY:
        return [program[step.args[0]]]
    return []


def _brackets(g: Callable[[Floats], Floats], x: Floats) -> _Brackets:
    """Where the values of g at x change sign or direction."""
    y = g(x)
    finite = np.isfinite(y)
    x, y = x[finite], y[finite]
    crossings = np.flatnonzero(np.diff(y > 0))

    # A flat stretch may be the top of a turn, so a bracket runs from one real move to the next.
    rise = np.diff(y)
    moves = np.flatnonzero(np.abs(rise) > _FLAT * np.abs(y[1:]))
    direction = np.sign(rise[moves])
    turns = np.flatnonzero(np.diff(direction))

    left = np.concatenate((x[crossings], x[moves[turns]]))
    right = np.concatenate((x[crossings + 1], x[moves[turns + 1] + 1]))
    kind = np.concatenate((np.full(crossings.size, _ZERO), direction[turns]))
    order = np.argsort(left, kind="stable")
    return _Brackets(left=left[order], right=right[order], kind=kind[order])


def _close_in(g: Callable[[Floats], Floats], brackets: _Brackets) -> Floats:
    """The zero or the extremum in each bracket, as closely as floats can tell."""
    left, right = brackets.left, brackets.right
    kind = brackets.kind[:, None]
    rows = np.arange(left.size)
    for _ in range(_ROUNDS):
        if (right - left <= 2 * np.spacing(np.abs(left))).all():
            break
        x = left[:, None] + (right - left)[:, None] * _SHARES
        y = g(x.ravel()).reshape(x.shape)
        crossed = (y > 0) != (y[:, :1] > 0)
        first_crossed = crossed.argmax(axis=1)
        most_extreme = (kind * y).argmax(axis=1)
        best = np.where(brackets.kind == _ZERO, first_crossed, most_extreme)
        left = x[rows, np.maximum(best - 1, 0)]
        right = x[rows, np.minimum(best + 1, _SECTIONS)]
    return (left + right) / 2
