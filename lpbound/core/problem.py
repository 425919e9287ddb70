"""The moment problem, in exact numbers. It is all that the checks and the engine know of a question.

    maximise ∫ H dQ over measures Q ≥ 0, subject to lowᵢ ≤ ∫ Gᵢ dQ ≤ highᵢ and to the couplings

Q lives on one or more branches. On each, H and the Gᵢ are repeated integrals of splines, as functions of the
distance s from the branch's start. The branches share their rows, and so one dual vector.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from lpbound.base.numbers import Rational, is_finite
from lpbound.core.gauge import Gauge
from lpbound.core.polynomials.spline import Spline, combined

if TYPE_CHECKING:
    from lpbound.core.polynomials.integral import Integral

#: The first row is always the total probability. Its function is 1, and it has a high limit.
MASS = 0

#: (low, high) for each of some rows, infinite where a side is open.
Box: TypeAlias = Sequence[tuple[Rational, Rational]]


@dataclass(frozen=True)
class Ranking:
    """Beyond the distance `edge`, the degree i on a branch stands for `multiples[i]` times `gauges[i]`.

    `certificate/ranking.py` explains it. The gauges are functions of t, the distance over the edge.
    """

    edge: Fraction
    gauges: tuple[Gauge, ...]
    multiples: tuple[Fraction, ...]
    #: The last pieces start at this distance, and are in powers of what lies beyond it over the `unit`.
    last_break: Fraction
    unit: float


@dataclass(frozen=True)
class Branch:
    """A half-line or an interval, measured outwards, on which functions are integrated `order` times."""

    start: Rational
    end: Rational
    order: int
    #: Whether Q lives only where start + s is an integer. The order is then 0.
    integer: bool = False
    #: Where a point of Q lies from the origin: to the right (1), to the left (−1), or half of it on each side.
    directions: tuple[int, ...] = (1,)
    #: What a saved witness calls the branch, such as "right". A tail's one branch has no name.
    side: str | None = None
    #: On an endless branch whose functions grow in other ways than whole powers do.
    ranking: Ranking | None = None

    def holds(self, length: Rational) -> bool:
        """Whether Q may have a point at this distance. Under a density, a ramp of length zero is no distribution."""
        if self.integer and (Fraction(self.start) + Fraction(length)).denominator != 1:
            return False
        return (length > 0 or (length == 0 and self.order == 0)) and length <= self.length

    @property
    def folded(self) -> bool:
        """Whether it lies in both directions."""
        return len(self.directions) == 2

    @property
    def endless(self) -> bool:
        return isinstance(self.end, float) and self.end == math.inf

    @property
    def length(self) -> Rational:
        return math.inf if self.endless else Fraction(self.end) - Fraction(self.start)


@dataclass(frozen=True)
class Enclosure:
    """A function on one branch, between two splines. A side is None where no polynomial bounds the function."""

    lower: Spline | None
    upper: Spline | None
    order: int
    #: The sides are close together up to this point, and may lie far apart beyond it.
    horizon: float = math.inf
    #: If a side is None: an enclosure with both, and the distance up to which that holds.
    near: tuple[Enclosure, Fraction] | None = None

    @staticmethod
    def exactly(g: Spline, order: int) -> Enclosure:
        return Enclosure(lower=g, upper=g, order=order)

    @property
    def exact(self) -> bool:
        return self.lower is self.upper and self.lower is not None

    @property
    def start(self) -> float:
        """Where its sides begin, in floats."""
        side = self.lower or self.upper
        return 0.0 if side is None else float(side.breaks[0])

    def negated(self) -> Enclosure:
        """The enclosure of minus the function."""
        upper = None if self.lower is None else self.lower.negated()
        if self.exact:
            return replace(self, lower=upper, upper=upper)
        lower = None if self.upper is None else self.upper.negated()
        near = None if self.near is None else (self.near[0].negated(), self.near[1])
        return replace(self, lower=lower, upper=upper, near=near)

    @cached_property
    def above(self) -> Integral | None:
        """The exact integral of the upper side."""
        return _integral(self.upper, self.order)

    @cached_property
    def below(self) -> Integral | None:
        """The exact integral of the lower side."""
        return self.above if self.exact else _integral(self.lower, self.order)


def linear_combination(terms: Sequence[tuple[Fraction, Enclosure]]) -> Enclosure:
    """Σ factor · g, each g read at the same distance from its start. The result starts where the first does."""
    first = terms[0][1]

    def side(sign: int) -> Spline | None:
        splines = [(factor, g.upper if sign * factor > 0 else g.lower) for factor, g in terms]
        present = [(factor, g) for factor, g in splines if g is not None]
        return combined(present) if len(present) == len(terms) else None

    upper = side(1)
    lower = upper if all(g.exact for _, g in terms) else side(-1)
    near = None
    if reaches := [g.near[1] for _, g in terms if g.near]:
        near = linear_combination([(factor, g.near[0] if g.near else g) for factor, g in terms]), min(reaches)
    horizon = min(g.horizon - g.start for _, g in terms) + first.start
    return Enclosure(lower=lower, upper=upper, order=first.order, horizon=horizon, near=near)


def _integral(g: Spline | None, order: int) -> Integral | None:
    if g is None:
        return None
    if len(g.breaks) == 1:
        # In the distance from its start a polynomial is the same wherever that is, so sweeps meet it again and again.
        return _integral_from_zero(g.pieces, g.units, g.points, g.offset, order)
    from lpbound.core.polynomials.integral import Integral

    return Integral(g, order)


@lru_cache(maxsize=64)
def _integral_from_zero(pieces: Any, units: Any, points: Any, offset: Any, order: int) -> Integral:
    from lpbound.core.polynomials.integral import Integral

    return Integral(Spline(breaks=(0.0,), pieces=pieces, units=units, points=points, offset=offset), order)


#: One function, on each branch.
Integrand: TypeAlias = tuple[Enclosure, ...]


@dataclass(frozen=True)
class Row:
    """low ≤ ∫ G dQ ≤ high. A side that is open is infinite."""

    name: str
    low: Rational
    high: Rational
    integrand: Integrand
    #: The name of the fact that the row comes from; None if the user did not state it.
    fact: str | None = None
    #: −1 if the user's number is minus the row's limit.
    sign: Literal[1, -1] = 1
    #: Its entry of `Constraint.slater_multipliers`. It only steers the search.
    slater_multiplier: float = 0.0
    #: For an own row of the facts: its moment under a ramp of length s and probability 1, as a formula.
    per_ramp: str = "1"

    @property
    def exact(self) -> bool:
        return all(part.exact for part in self.integrand)

    @property
    def has_limit(self) -> bool:
        return is_finite(self.low) or is_finite(self.high)


class Region(ABC):
    """A convex set of vectors of moments."""

    @abstractmethod
    def support(self, y: Sequence[Fraction], possible: Box) -> Rational:
        """Trusted: at least the largest y · m over the set. No moment lies outside `possible` in any case."""

    @abstractmethod
    def contains(self, moments: Sequence[tuple[Fraction, Fraction]]) -> bool:
        """Trusted: whether the set holds every vector whose entries lie in these intervals."""

    @abstractmethod
    def cvxpy_form(self, moments: Any) -> list[Any]:
        """CVXPY constraints on a CVXPY vector. They only steer the search."""


@dataclass(frozen=True)
class Coupling:
    """A convex set that holds the moments of some rows, which have no limits of their own."""

    region: Region
    rows: range
    #: Crude limits that the moments keep to in any case.
    possible: Box

    def support(self, y: Sequence[Fraction]) -> Rational:
        """At least the largest y · m over the set."""
        return self.region.support(y, self.possible)

    @cached_property
    def box(self) -> Box:
        """The least and the most that each moment can be."""
        size = len(self.rows)
        axes = [[Fraction(i == j) for i in range(size)] for j in range(size)]
        return [(-self.support([-c for c in axis]), self.support(axis)) for axis in axes]


@dataclass(frozen=True)
class LeastMultiplier:
    """With `certificate/domination.py`, the objective's upper side holds only if this row has such a multiplier."""

    row: int
    least: float


@dataclass(frozen=True)
class MomentProblem:
    """`scale` and `lengths` are typical distances. They guide the search, and no proof rests on them."""

    branches: tuple[Branch, ...]
    objective: Integrand
    rows: tuple[Row, ...]
    couplings: tuple[Coupling, ...] = ()
    least_multipliers: tuple[LeastMultiplier, ...] = ()
    scale: float = 1.0
    lengths: tuple[float, ...] = ()
    #: The payoff's height on the bulk before it was folded, in which it may have cancelled. No proof rests on it.
    unfolded_height: float = 0.0

    @cached_property
    def exact(self) -> bool:
        """Whether every function is a piecewise polynomial."""
        return all(h.exact for h in self.objective) and all(row.exact for row in self.rows)

    @cached_property
    def two_sided(self) -> bool:
        """Whether mass can go far out on two branches. They are then the first two."""
        return sum(branch.endless for branch in self.branches) > 1

    @property
    def integer(self) -> bool:
        """Whether only integer outcomes count. That holds for all branches or for none."""
        return self.branches[0].integer

    def with_limits(self, limits: Mapping[int, tuple[Rational, Rational]]) -> MomentProblem:
        """The problem with another (low, high) for the rows at these positions."""
        rows = list(self.rows)
        for i, (low, high) in limits.items():
            rows[i] = replace(rows[i], low=low, high=high)
        return replace(self, rows=tuple(rows))

    @cached_property
    def boxes(self) -> dict[int, tuple[Rational, Rational]]:
        """For each row in a coupling, by its position: the least and the most that its moment can be."""
        return {i: limits for c in self.couplings for i, limits in zip(c.rows, c.box, strict=True)}

    def within(self, ends: Sequence[Rational]) -> MomentProblem:
        """The problem on shorter branches, with both sides of each function where they are known that far."""
        branches = tuple(replace(branch, end=end) for branch, end in zip(self.branches, ends, strict=True))

        def nearer(integrand: Integrand) -> Integrand:
            pairs = zip(integrand, branches, strict=True)
            return tuple(g.near[0] if g.near and branch.length <= g.near[1] else g for g, branch in pairs)

        rows = tuple(replace(row, integrand=nearer(row.integrand)) for row in self.rows)
        return replace(self, branches=branches, objective=nearer(self.objective), rows=rows)

    def without_objective(self) -> MomentProblem:
        """The problem that asks only whether any Q exists. A bound below zero on it proves that none does."""
        zero = tuple(Enclosure.exactly(Spline.constant(0.0, b.start), b.order) for b in self.branches)
        return replace(self, objective=zero, least_multipliers=(), unfolded_height=0.0)
