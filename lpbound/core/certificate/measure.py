"""Parts with known weights, and what they add to a row. The work is linear in the parts and the rows together."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple

from flint import fmpq

from lpbound.base.rationals import rational
from lpbound.core.certificate.witness import Escape, Part, Ramp
from lpbound.core.polynomials.integral import Integral
from lpbound.core.problem import Enclosure, Integrand


class Span(NamedTuple):
    """A quantity lies from `low` to `high`. An end that is infinite is a float."""

    low: fmpq | float
    high: fmpq | float

    @property
    def bounded(self) -> bool:
        return not isinstance(self.low, float) and not isinstance(self.high, float)


_NOTHING = Span(fmpq(), fmpq())


def sum_of(spans: Iterable[Span]) -> Span:
    low, high = _NOTHING
    for span in spans:
        low, high = _plus(low, span.low, -math.inf), _plus(high, span.high, math.inf)
    return Span(low, high)


def _plus(a: fmpq | float, b: fmpq | float, outwards: float) -> fmpq | float:
    """If both infinities are there, the sum is unknown, and so as far out as can be."""
    if isinstance(a, float):
        return a if a == b or not isinstance(b, float) else outwards
    return b if isinstance(b, float) else a + b


def weighted(span: Span, weight: fmpq) -> Span:
    """For a weight that is not negative. No weight adds nothing, even of an infinite amount."""
    if not weight:
        return _NOTHING
    low, high = span
    return Span(
        low if isinstance(low, float) else low * weight, high if isinstance(high, float) else high * weight
    )


def entry(integrand: Integrand, part: Part) -> Span:
    """What one unit of a part adds to ∫ G dQ."""
    g = integrand[part.branch]
    if g.near is not None and isinstance(part, Ramp) and part.length <= g.near[1]:
        g = g.near[0]
    high = _side(g.above, part, math.inf)
    return Span(high if g.exact else _side(g.below, part, -math.inf), high)


def _side(g: Integral | None, part: Part, unknown: float) -> fmpq | float:
    if g is None:
        return unknown
    return g.far_out(part.degree) if isinstance(part, Escape) else g.at(rational(part.length))


class Measure:
    """A measure Q, or a limit of them, from weights that are not negative."""

    def __init__(self, weights: Mapping[Part, fmpq]) -> None:
        self._escapes = {part: weight for part, weight in weights.items() if isinstance(part, Escape)}
        by_branch: dict[int, dict[fmpq, fmpq]] = {}
        for part, weight in weights.items():
            if isinstance(part, Ramp) and weight:
                by_branch.setdefault(part.branch, {})[rational(part.length)] = weight
        self._ramps = {b: _Ramps(own) for b, own in by_branch.items()}

    def expect(self, integrand: Integrand) -> Span:
        """∫ G dQ."""
        if not (self._ramps or self._escapes):
            return _NOTHING
        ramps = (own.expect(integrand[b]) for b, own in self._ramps.items())
        escapes = (weighted(entry(integrand, part), weight) for part, weight in self._escapes.items())
        return sum_of((*ramps, *escapes))


class _Ramps:
    """Those of one branch, in order of length. Running sums of weight × lengthᵖ integrate a whole piece at once."""

    def __init__(self, weights: dict[fmpq, fmpq]) -> None:
        self.weights, self.lengths = weights, sorted(weights)
        self._running: dict[int, list[fmpq]] = {}

    def expect(self, g: Enclosure) -> Span:
        count = len(self.lengths)
        if g.near is None:
            return self._between(g, 0, count)
        near, reach = g.near
        within = bisect_right(self.lengths, rational(reach))
        return sum_of((self._between(near, 0, within), self._between(g, within, count)))

    def _between(self, g: Enclosure, first: int, stop: int) -> Span:
        """Of the ramps at the positions from `first` up to `stop`."""
        if first == stop:
            return _NOTHING
        high = math.inf if g.above is None else self._integral(g.above, first, stop)
        if g.exact:
            return Span(high, high)
        return Span(-math.inf if g.below is None else self._integral(g.below, first, stop), high)

    def _integral(self, g: Integral, first: int, stop: int) -> fmpq:
        total = fmpq()
        while first < stop:
            shortest = self.lengths[first]
            i = bisect_right(g.breaks, shortest) - 1
            after = bisect_left(self.lengths, g.breaks[i + 1], first, stop) if i + 1 < len(g.breaks) else stop
            for power, c in enumerate(g.pieces[i].coeffs()):
                if c:
                    running = self._running_sums(power)
                    total += c * (running[after] - running[first])
            if g.order == 0 and shortest == g.breaks[i]:
                total += self.weights[shortest] * g.spikes[i]
            first = after
        return total

    def _running_sums(self, power: int) -> list[fmpq]:
        if power not in self._running:
            terms = (self.weights[s] * s**power for s in self.lengths)
            self._running[power] = list(accumulate(terms, initial=fmpq()))
        return self._running[power]
