"""Bounds on the value at risk and the expected shortfall, from certified bounds on other payoffs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from lpbound.base.checks import Sense, probability
from lpbound.base.errors import UnboundedError
from lpbound.certificate.lengths import domain_of
from lpbound.engine.options import options_of
from lpbound.engine.solve import solve
from lpbound.model.payoffs.piecewise import Piecewise, exceedance, layer
from lpbound.model.polynomial import round_up
from lpbound.model.tail import TailFacts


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


class _Bounds:
    """Certified bounds on payoffs of the outward coordinate. A loose one only moves the answer outwards."""

    def __init__(self, tail: TailFacts, options: dict[str, Any]) -> None:
        self.tail, self.options, self.loose = tail, options_of(tail, **options), False

    def __call__(self, payoff: Piecewise, sense: Sense = "upper") -> float:
        bound = solve(
            payoff if self.tail.side == "upper" else payoff.mirrored(), self.tail, sense, self.options
        )
        self.loose |= bound.gap > 1e-6 * abs(bound.value) and not bound.converged
        return bound.value

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            "Some bounds on the way did not converge: the result is valid, but may be loose.",
        ) * self.loose


def _crossing(holds: Callable[[float], bool], tail: TailFacts) -> tuple[float, float]:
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


def quantile_bounds(level: float, tail: TailFacts, **options: Any) -> QuantileBounds:
    """Bounds on the point beyond which the tail has probability 1 − level: the value at risk.

    `options` are those of `upper_bound`.
    """
    beyond = 1 - Fraction(probability(level, "level"))
    bound = _Bounds(tail, options)
    # The quantile is at most x if no tail has P(X > x) > 1 − level, and above x if every tail has.
    farthest, outer = _crossing(lambda x: bound(exceedance(x)) <= beyond, tail)
    inner = _crossing(lambda x: bound(exceedance(x), "lower") <= beyond, tail)[0]
    outer = min(outer, tail.direction * tail.endpoint)
    notes = list(bound.notes)
    if outer == math.inf:
        notes.append(
            f"The outer bound is infinite: a probability of {float(beyond):.6g} can escape as far as was "
            f"searched, to {tail.direction * farthest:.3g}. A cap on a moment, or an endpoint, would limit it."
        )
    if inner == -math.inf:
        notes.append(
            "The quantile may lie short of the threshold, where nothing is known. Move the threshold in."
        )
    return QuantileBounds(*((inner, outer) if tail.side == "upper" else (-outer, -inner)), tuple(notes))


def shortfall_bound(level: float, tail: TailFacts, **options: Any) -> ShortfallBound:
    """A bound on the mean of the outermost 1 − level of outcomes.

    That mean is the least over t of t + E(X − t)₊/(1 − level), so every t in the tail gives a valid bound.
    """
    from scipy.optimize import minimize_scalar

    beyond = 1 - Fraction(probability(level, "level"))
    bound, start = _Bounds(tail, options), tail.direction * tail.threshold

    @cache
    def at(t: float) -> float:
        return round_up(Fraction(t) + Fraction(bound(layer(t, math.inf))) / beyond)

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
    return ShortfallBound(tail.direction * min(best, float(found.fun)), bound.notes)
