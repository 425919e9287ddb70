"""The two edges of the band on P(X > x): proved at many points, and joined on the safe side."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lpbound.base.checks import Floats, Sense, sign_of
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.results.bound import Bound
from lpbound.plots.views import View, origin_of, typical_distance
from lpbound.questions.bounds import solve

# The gap of the bounds in a band, which need only be too small to see.
_RTOL, _RTOL_OF_COVER = 1e-3, 2e-2
# A bound that has not met that gap after this many rounds is drawn as it is: still valid, and nearly there.
_MOST_ROUNDS = 12
# Where no distribution could be proved to fit, no gap will close, and the other points get only so many rounds.
_ROUNDS_WITH_NO_WITNESS = 3
# Where a solve is quick, each gap between the points that were asked for is cut into this many.
_FINER = 3


@dataclass(frozen=True)
class Edges:
    """The corners of two lines, moving outwards, between which the probability beyond x lies at every x."""

    x: Floats
    lower: Floats
    upper: Floats
    #: The upper bounds that were proved, which set the scale of a picture.
    proved: Floats


def edges_of(facts: Facts, view: View, points: int) -> Edges:
    """The probability falls outwards. So an upper bound holds out to the next point, and a lower one back to the last.

    Each line runs through the outer corners of those steps, and so is safe on linear and logarithmic axes alike.
    """
    is_quick = not facts.unknown and not any(isinstance(fact, TailIndex) for fact in facts.moments)
    grid = _grid(facts, view, _FINER * (points - 1) + 1 if is_quick else points)
    if facts.integer:
        return _steps(facts, np.union1d(np.floor(grid), np.ceil(grid[-1])))
    x = np.unique(grid)[:: facts.direction]
    lower, upper = _bounds(facts, x, "lower"), _bounds(facts, x, "upper")
    lower, carried = np.append(lower[1:], lower[-1]), np.append(upper[0], upper[:-1])
    if not facts.order or facts.threshold is None:
        return Edges(x=x, lower=lower, upper=carried, proved=upper)
    # Under a falling density the probability is convex in x, so chords through the upper bounds themselves are safe.
    # A logarithmic axis bends a chord, which is therefore drawn through many points.
    dense, sign = np.union1d(view.curve(), x)[:: facts.direction], facts.direction
    lower, chords = (np.interp(sign * dense, sign * x, edge) for edge in (lower, upper))
    return Edges(x=dense, lower=lower, upper=chords, proved=upper)


def _steps(facts: Facts, x: Floats) -> Edges:
    """Between neighbouring integers, the probability of a count does not change at all."""
    lower, upper = _bounds(facts, x, "lower"), _bounds(facts, x, "upper")
    lower = np.where(np.diff(x) == 1, lower[:-1], lower[1:])
    return Edges(
        x=np.repeat(x, 2)[1:-1], lower=np.repeat(lower, 2), upper=np.repeat(upper[:-1], 2), proved=upper
    )


def _grid(facts: Facts, view: View, points: int) -> Floats:
    """The bounds change fastest near the origin, so the points crowd there."""
    shares = np.linspace(0, 1, points)
    if view.logarithmic:
        return view.at(shares)
    if facts.threshold is not None:
        return view.at(shares**2 if facts.direction > 0 else 1 - shares**2)
    origin = origin_of(facts)
    around_origin = View(
        view.low - origin, view.high - origin, logarithmic=True, linear_within=typical_distance(facts)
    )
    return np.clip(origin + around_origin.at(shares), view.low, view.high)


def _bounds(facts: Facts, outwards: Floats, sense: Sense) -> Floats:
    """One side. A bound is carried on, with no new solve, for as long as it is valid and its witness reaches it."""
    options = options_of(facts, rtol=_RTOL_OF_COVER if facts.unknown else _RTOL, max_rounds=_MOST_ROUNDS)
    # An upper bound stays valid further out, and a lower bound further in.
    order = sign_of(sense)
    values = []
    bound = None
    for x in outwards[::order].tolist():
        if bound is None or not _is_reached(bound, x):
            payoff = exceedance(x) if facts.direction > 0 else exceedance(-x).mirrored()
            bound = solve(payoff, facts, sense, options)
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
