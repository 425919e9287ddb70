"""Bounds on the value at risk and the expected shortfall, from certified bounds on other payoffs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from lpbound.engine.lengths import domain_of
from lpbound.engine.solve import lower_bound, upper_bound
from lpbound.model.checks import probability
from lpbound.model.errors import ConvergenceWarning, UnboundedError
from lpbound.model.piecewise import Piecewise, exceedance, layer
from lpbound.model.polynomial import round_up
from lpbound.model.tail import Tail, require_tail


@dataclass(frozen=True)
class QuantileBounds:
    """The quantile lies in [lower, upper] for every tail that fits. `notes` explain an infinite end."""

    lower: float
    upper: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class ShortfallBound:
    """The outermost that the expected shortfall can be. `notes` explain an infinite value."""

    value: float
    notes: tuple[str, ...]


def _solve(payoff: Piecewise, tail: Tail, upper: bool = True) -> float:
    """The certified bound on a payoff of the outward coordinate."""
    with warnings.catch_warnings():
        # A loose bound only moves the answer outwards.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return (upper_bound if upper else lower_bound)(
            payoff if tail.side == "upper" else payoff.mirrored(),
            tail,
            backend="highs" if tail.linear else "cvxpy",
        ).value


def _crossing(holds: Callable[[float], bool], tail: Tail) -> tuple[float, float]:
    """Points, as close as is useful, at which `holds` was seen to be false and true; infinite if it never was."""
    domain = domain_of(exceedance(0), tail, 0)
    if holds(domain.start):
        return -math.inf, domain.start
    low = domain.start
    for step in range(0, 42, 2):
        if holds(high := min(domain.start + domain.scale * 2.0**step, domain.end)):
            break
        low = high
    else:
        return low, math.inf
    for _ in range(80):
        if high - low <= 1e-10 * (high - domain.start) or not low < (middle := (low + high) / 2) < high:
            break
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high


def quantile_bounds(level: float, tail: Tail) -> QuantileBounds:
    """Bounds on the point beyond which the tail has probability 1 − level: the value at risk."""
    beyond = 1 - Fraction(probability(level, "level"))
    require_tail(tail)
    # The quantile is at most x if no tail has P(X > x) > 1 − level, and above x if every tail has.
    outer = _crossing(lambda x: _solve(exceedance(x), tail) <= beyond, tail)[1]
    inner = _crossing(lambda x: _solve(exceedance(x), tail, upper=False) <= beyond, tail)[0]
    outer = min(outer, tail.direction * tail.endpoint)
    notes = []
    if outer == math.inf:
        notes.append(
            f"The outer bound is infinite: a probability of {float(beyond):.6g} can escape to infinity. "
            "A cap on the mean or another moment, or an endpoint, would make it finite."
        )
    if inner == -math.inf:
        notes.append(
            "The quantile may lie short of the threshold, where nothing is known. Move the threshold in."
        )
    return QuantileBounds(*((inner, outer) if tail.side == "upper" else (-outer, -inner)), tuple(notes))


def shortfall_bound(level: float, tail: Tail) -> ShortfallBound:
    """A bound on the mean of the outermost 1 − level of outcomes.

    That mean is the least over t of t + E(X − t)₊/(1 − level), so every t in the tail gives a valid bound.
    """
    from scipy.optimize import minimize_scalar

    beyond = 1 - Fraction(probability(level, "level"))
    start = require_tail(tail).direction * tail.threshold

    @cache
    def at(t: float) -> float:
        return round_up(Fraction(t) + Fraction(_solve(layer(t, math.inf), tail)) / beyond)

    try:
        best = at(start)
    except UnboundedError:
        note = "The expected shortfall is unbounded. A cap on the mean, or an endpoint, would make it finite."
        return ShortfallBound(tail.direction * math.inf, (note,))
    # The function is convex and at least t, so its minimum lies between the start and its value there.
    width = best - start
    found = minimize_scalar(
        lambda u: at(start + u * width), bounds=(0, 1), method="bounded", options={"xatol": 1e-10}
    )
    return ShortfallBound(tail.direction * min(best, float(found.fun)), ())
