"""Where a formula may hide a feature too narrow for any grid, read from its text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from lpbound.base.checks import Floats
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.syntax import UNARY, Program, Step

_RUNGS = np.concatenate((-(4.0 ** np.arange(26)), [0.0], 4.0 ** np.arange(26)))
_SECTIONS = np.linspace(0, 1, 33)


def landmarks(f: Formula, x: Floats, scale: float, most: int) -> tuple[Floats, Floats, float]:
    """Zeros and extrema of inner expressions; probes that crowd round them; and where the search gave up.

    Inner expressions come first, so each is searched on the probes that those within it called for.
    Only the `most` nearest landmarks of each are taken.
    """
    marks, probes, horizon = np.zeros(0), np.zeros(0), math.inf
    for program in _arguments(f.program):
        g = Formula(f.text, program, f.label).values
        found, limit = _zeros_and_extrema(g, np.union1d(x, probes) if probes.size else x, most)
        found = np.setdiff1d(found, marks)
        ladders = (found[:, None] + np.spacing(np.maximum(np.abs(found), scale))[:, None] * _RUNGS).ravel()
        probes = np.concatenate((probes, ladders[(x[0] < ladders) & (ladders < x[-1])]))
        marks, horizon = np.concatenate((marks, found)), min(horizon, limit)
    return marks, probes, horizon


def _arguments(program: Program) -> Iterator[Program]:
    """Each expression that goes into something nonlinear, as a program of its own."""
    roots: dict[Step, None] = {}
    for op, args, _ in program:
        if op in ("<", "<=", "==", "min", "max"):
            roots[Step("-", args)] = None
        elif op in (*UNARY, "^", "where", "/"):
            roots |= dict.fromkeys(program[i] for i in (args if op == "^" else [args[op == "/"]]))
    for root in roots:
        needed = set(root.args)
        for i in reversed(range(len(program))):
            if i in needed:
                needed.update(program[i].args)
        place = {old: new for new, old in enumerate(sorted(needed))}
        steps = [*(program[i] for i in place), root]
        if any(step.op == "x" for step in steps):
            yield tuple(step._replace(args=tuple(place[i] for i in step.args)) for step in steps)


def _zeros_and_extrema(g: Callable[[Floats], Floats], x: Floats, most: int) -> tuple[Floats, float]:
    y = g(x)
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    rise = np.diff(y)
    # Steps as small as rounding errors count as flat, and a flat stretch may be the top of a turn.
    moves = np.flatnonzero(np.abs(rise) > 1e-13 * np.abs(y[1:]))
    turns = np.flatnonzero(np.diff(np.sign(rise[moves])))
    zeros = np.flatnonzero(np.diff(y > 0))
    left = x[np.concatenate((zeros, moves[turns]))]
    right = x[np.concatenate((zeros, moves[turns + 1])) + 1]
    # 1 at a maximum, −1 at a minimum, 0 at a zero.
    kind = np.concatenate((np.zeros(zeros.size), np.sign(rise[moves[turns]])))
    order = np.argsort(left, kind="stable")
    horizon = float(left[order[most]]) if order.size > most else math.inf
    left, right, kind = left[order[:most]], right[order[:most]], kind[order[:most], None]
    rows = np.arange(left.size)
    for _ in range(16):
        if (right - left <= 2 * np.spacing(np.abs(left))).all():
            break
        points = left[:, None] + (right - left)[:, None] * _SECTIONS
        values = g(points.ravel()).reshape(points.shape)
        best = np.where(kind == 0, (values > 0) != (values[:, :1] > 0), kind * values).argmax(axis=1)
        left, right = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 32)]
    return (left + right) / 2, horizon
