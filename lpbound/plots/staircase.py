"""Proved bounds on P(X > x) at a few points, joined by steps that hold between the points too."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lpbound.base.checks import Floats, Sense, sign_of
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import solve
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.results.bound import Bound
from lpbound.plots.views import View, origin_of, typical_distance

# The gap of the bounds in a band, which need only be too small to see.
_RTOL = 1e-3
# A bound that has not met that gap after this many rounds is drawn as it is: still valid, and nearly there.
_MOST_ROUNDS = 12
# Where no distribution could be proved to fit, no gap will close, and the other points get only so many rounds.
_ROUNDS_WITH_NO_WITNESS = 3


@dataclass(frozen=True)
class Staircase:
    """Bounds on the probability beyond each of `x`, which run outwards."""

    x: Floats
    lower: Floats
    upper: Floats
    integer: bool

    def steps(self) -> tuple[Floats, Floats, Floats]:
        """The corners of the steps: x, and the lower and the upper bound there.

        The probability falls outwards. So an upper bound holds out to the next point, and a lower one back to the
        last. Between neighbouring integers the probability of a count does not change at all.
        """
        unchanged = self.integer & (np.diff(self.x) == 1)
        lower = np.where(unchanged, self.lower[:-1], self.lower[1:])
        return np.repeat(self.x, 2)[1:-1], np.repeat(lower, 2), np.repeat(self.upper[:-1], 2)


def staircase(tail: Facts, view: View, points: int, marks: Iterable[float] = ()) -> Staircase:
    """Bounds at `points` places across the view, and at the origin and those of the marks that lie in it."""
    marked = np.array([origin_of(tail), *marks], dtype=float)
    x = np.union1d(_grid(tail, view, points), marked[view.holds(marked)])
    integer = isinstance(tail, Family) and tail.integer
    if integer:
        x = np.union1d(np.floor(x), np.ceil(x[-1]))
    x = x[:: tail.direction]
    return Staircase(x=x, lower=_bounds(tail, x, "lower"), upper=_bounds(tail, x, "upper"), integer=integer)


def _grid(tail: Facts, view: View, points: int) -> Floats:
    """The bounds change fastest near the origin, so the points crowd there."""
    shares = np.linspace(0, 1, points)
    if view.logarithmic:
        return view.at(shares)
    if not isinstance(tail, Family):
        return view.at(shares**2 if tail.direction > 0 else 1 - shares**2)
    origin = origin_of(tail)
    around_origin = View(
        view.low - origin, view.high - origin, logarithmic=True, linear_within=typical_distance(tail)
    )
    return origin + around_origin.at(shares)


def _bounds(tail: Facts, outwards: Floats, sense: Sense) -> Floats:
    """One side. A bound is carried on, with no new solve, for as long as it is valid and its witness reaches it."""
    options = options_of(tail, rtol=_RTOL, max_rounds=_MOST_ROUNDS)
    # An upper bound stays valid further out, and a lower bound further in.
    order = sign_of(sense)
    values = []
    bound = None
    for x in outwards[::order].tolist():
        if bound is None or not _is_reached(bound, x):
            payoff = exceedance(x) if tail.direction > 0 else exceedance(-x).mirrored()
            bound = solve(payoff, tail, sense, options)
            if math.isinf(bound.witness):
                options = replace(options, max_rounds=_ROUNDS_WITH_NO_WITNESS)
        values.append(bound.value)
    tightest = np.minimum if sense == "upper" else np.maximum
    return np.clip(tightest.accumulate(values), 0, 1)[::order]


def _is_reached(bound: Bound, x: float) -> bool:
    """Whether the bound at x can be no better: this one is 0 or 1 already, or its own worst case reaches it there."""
    if bound.value <= 0 if bound.sense == "upper" else bound.value >= 1:
        return True
    return bound.converged and abs(float(bound.worst_case.sf(x)) - bound.value) <= _RTOL * abs(bound.value)
