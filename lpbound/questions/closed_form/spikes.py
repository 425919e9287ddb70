"""Panels that shrink towards each place where a formula may hide a narrow feature.

A spike such as exp(−10¹²(x − 4.3)²) shows at no node, but its inner expression x − 4.3 is plain to see.
So each inner expression is interpolated, and a panel is halved for as long as the interpolant or its
slope may vanish on it or close by. That leaves panels of every width down to a few floats round each zero
and each turn, and some of them are as wide as the spike.

The envelopes of the LP look for the same places by other means. Nothing is shared with them, so that
a fault in one search cannot hide in both solvers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.program import BY_DIFFERENCE, Step
from lpbound.questions.closed_form.panels import TO_CHEBYSHEV, TO_SLOPE, halves, nodes

# These operators make no feature narrower than those of their operands.
_HARMLESS = ("+", "-", "*", "neg")
# At most this many panels are halved in one round. A zero or a turn keeps about three open, and a payoff with
# more than ten of those in one expression is hardly quasi-concave.
_OPEN_PANELS = 32
# A Chebyshev series cannot vanish if its first term outweighs the others. Asking that it do so by this
# factor also catches the panels beside a zero, so that the widths grow gradually away from it.
_CLEARANCE = 2
# A coefficient within this many roundings of zero is taken to be zero. A judgement.
_ROUNDINGS = 4


def refine_at_spikes(h: Formula, threshold: float, edges: Floats, scale: float) -> Floats:
    """`edges`, which are distances from the threshold, and more round the zeros and turns inside h."""
    for inner in _inner_expressions(h):
        edges = _refine(inner, threshold, edges, scale)
    return edges


def _inner_expressions(h: Formula) -> Iterator[Formula]:
    """Innermost first, so that each is seen on panels that resolve those within it."""
    seen: set[int] = set()
    for position, step in enumerate(h.program):
        if step.op in BY_DIFFERENCE:
            difference = Step(op="-", args=step.args)
            yield replace(h, program=(*h.program[:position], difference))
        elif step.op not in _HARMLESS:
            for operand in sorted(set(step.args) - seen):
                yield replace(h, program=h.program[: operand + 1])
            seen.update(step.args)


def _refine(inner: Formula, threshold: float, edges: Floats, scale: float) -> Floats:
    left, right = edges[:-1], edges[1:]
    new_edges = []
    while left.size:
        values = inner(threshold + nodes(left, right))
        # A point is rounded as a distance and again as an outcome, and need be no finer than the scale allows.
        resolution = np.spacing(np.maximum(abs(threshold) + right, scale))
        series = _series_without_noise(values, resolution / (right - left))
        suspect = _may_vanish(series) | _may_vanish(series @ TO_SLOPE)
        suspect &= right - left > resolution
        left, right = _weightiest(left[suspect], right[suspect], scale)
        left, right = halves(left, right)
        new_edges.append(left)
    return np.union1d(edges, np.concatenate(new_edges))


def _series_without_noise(values: Floats, rounding_of_nodes: Floats) -> Floats:
    """Chebyshev coefficients, with zero for those that the rounding of values and nodes could explain.

    `rounding_of_nodes` is a share of each panel's width.
    """
    series: Floats = values @ TO_CHEBYSHEV
    from_values = np.spacing(np.abs(values).max(axis=1))
    from_nodes = np.ptp(values, axis=1) * rounding_of_nodes
    noise = _ROUNDINGS * (from_values + from_nodes)
    series[np.abs(series) <= noise[:, None]] = 0.0
    return series


def _may_vanish(series: Floats) -> NDArray[np.bool_]:
    """False for a constant, even zero, and for a row that is not finite."""
    variation = np.abs(series[:, 1:]).sum(axis=1)
    first_is_outweighed = np.abs(series[:, 0]) < _CLEARANCE * variation
    return np.asarray(first_is_outweighed & np.isfinite(variation))


def _weightiest(left: Floats, right: Floats, scale: float) -> tuple[Floats, Floats]:
    """The wide and near panels first, so that neither a far wave nor rounding on tiny panels crowds them out."""
    weight = (right - left) / (scale + right) / (scale + right)
    kept = np.argsort(-weight, kind="stable")[:_OPEN_PANELS]
    return left[kept], right[kept]
