"""The worst case of a family: a tail to either side of its origin, and perhaps an atom there."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.numbers import Rational, simplest_type, to_float
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.results.simulation import Ramps
from lpbound.core.results.worst_case import Side, WorstCase


@dataclass(frozen=True, repr=False, kw_only=True)
class WholeWorstCase(WorstCase):
    """A `WorstCase` whose `threshold` is the family's origin, and whose `lengths` are negative to the left of it."""

    left: WorstCase
    right: WorstCase
    #: The probability of the origin itself, which neither side holds.
    atom: float
    integer: bool

    @property
    def escaped_side(self) -> Side | None:
        if self.left.escaped_moment and self.right.escaped_moment:
            return "both"
        return self.left.escaped_side or self.right.escaped_side

    def pdf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        left, right = self.left.pdf(x), self.right.pdf(x)
        return np.where(x == float(self.threshold), np.maximum(left, right), left + right)[()]

    def sf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        # Beyond the next float up, the left side has the probability of x and all below it.
        up_to_x = self.left.sf(x if self.order else np.nextafter(x, math.inf))
        on_the_left = np.maximum(self.left.sf(math.inf) - up_to_x, 0.0)
        return (self.right.sf(x) + self.atom * (x < float(self.threshold)) + on_the_left)[()]

    def expect(self, payoff: PayoffLike) -> float:
        f = as_payoff(payoff)
        total = sum(side.expect(f) for side in (self.left, self.right) if side.lengths or side.escaped_moment)
        if self.atom:
            origin = Fraction(self.threshold)
            total += self.atom * (to_float(f.at(origin)) if isinstance(f, Piecewise) else f(float(origin)))
        return float(total)

    def approximate(self, epsilon: float = 1e-6) -> WorstCase:
        reach = max([self.reach, *(abs(float(length)) for length in self.lengths)])
        left, right = (replace(side, reach=reach).approximate(epsilon) for side in (self.left, self.right))
        if not self.escaped_moment:
            return self
        if self.integer:
            left, right = _on_integers(left), _on_integers(right)
        return joined(left, right, self.atom, integer=self.integer)

    def towards(self, direction: int) -> WorstCase:
        return self.right if direction > 0 else self.left

    def _ramps(self) -> Ramps:
        masses = np.array(self.masses)
        return Ramps(
            origin=float(self.threshold), order=self.order, ends=self._places, masses=masses / masses.sum()
        )


def joined(left: WorstCase, right: WorstCase, atom: float, *, integer: bool) -> WholeWorstCase:
    parts: list[tuple[Rational, float]] = [
        (-s, mass) for s, mass in zip(left.lengths, left.masses, strict=True)
    ]
    parts += [(0.0, atom)] if atom else []
    parts += zip(right.lengths, right.masses, strict=True)
    parts.sort()
    # A slower escape makes any faster moment infinite, so only the slowest shows.
    escaping = [side for side in (left, right) if side.escaped_moment]
    degree = min((side.escaped_degree for side in escaping), default=0)
    return WholeWorstCase(
        threshold=right.threshold,
        order=right.order,
        lengths=tuple(length for length, _ in parts),
        masses=tuple(mass for _, mass in parts),
        escaped_moment=sum((side.escaped_moment for side in escaping if side.escaped_degree == degree), 0.0),
        escaped_degree=degree,
        reach=right.reach,
        left=left,
        right=right,
        atom=atom,
        integer=integer,
    )


def _on_integers(side: WorstCase) -> WorstCase:
    """With each atom moved out to the next integer, which changes only one that stands for an escape."""
    start = side.direction * Fraction(side.threshold)
    return replace(
        side, lengths=tuple(simplest_type(math.ceil(start + Fraction(s)) - start) for s in side.lengths)
    )
