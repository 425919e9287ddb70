"""A first guess from a similar problem: Newton's method from its contact points, with no grid and no LP.

The exact check does the work of pricing. If the contacts or the binding rows have changed, the dual fails it or
the gap stays open, and the next stage starts afresh.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from flint import fmpq, fmpq_poly

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, is_finite, to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.duality import Stretch
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.signs import positive_at
from lpbound.core.certificate.witness import Escape, Part, Ramp
from lpbound.core.engine.newton import newton
from lpbound.core.engine.support import SPREAD, Contact, Support
from lpbound.core.problem import MomentProblem

# A ramp shorter than this share of the problem's reach stands for the limit at the start.
_SPIKE = 1e-6
# An atom with a smaller scaled weight is about to leave, which only the LP can handle.
_LEAVING = 1e-6
# The margins to try for rounding, as shares of Σ |y · limit|.
_MARGINS = (2.0**-48, 2.0**-42)
# Further than the first share of its length from any contact, r must stay below the second share of the value,
# for one unit of the heaviest ramp. Otherwise a light tail may tie with a heavy one.
_NEAR_CONTACT, _CLEARLY = fmpq(1, 256), 1e-9


@dataclass(frozen=True)
class WarmStart:
    """A solved problem, in floats and in the units of its own rows."""

    #: The contact points, and the weight of Q at each.
    parts: list[Part]
    weights: list[float]
    #: For each row, its multiplier, and its share in a combination of rows that is positive everywhere.
    y: list[float]
    lift: list[float]
    #: The length of each branch, and the distance of the last feature.
    ends: list[Rational]
    reach: float


@dataclass(frozen=True)
class Polished:
    """A solution by Newton's method. `limits` has the binding rows."""

    solution: WarmStart
    limits: dict[int, Rational]
    free: list[bool]

    def duals(self) -> Iterator[list[fmpq]]:
        """y, raised along the lift by a margin for rounding."""
        y, lift = self.solution.y, self.solution.lift
        size = sum(abs(y[i] * float(limit)) for i, limit in self.limits.items())
        for margin in _MARGINS:
            yield [rational(value + margin * size * step) for value, step in zip(y, lift, strict=True)]

    def support(self) -> Support:
        contacts = [
            Contact(
                parts=(part,), spread=SPREAD * float(part.length) if free and isinstance(part, Ramp) else None
            )
            for part, free in zip(self.solution.parts, self.free, strict=True)
        ]
        return Support(contacts=contacts, tight=list(self.limits.items()))

    def may_tie(self, residual: list[list[Stretch]], value: float) -> bool:
        """Whether something escapes, and r comes near zero away from the contacts."""
        solved = list(zip(self.solution.parts, self.solution.weights, strict=True))
        weights = [weight for part, weight in solved if isinstance(part, Ramp)]
        if len(weights) == len(solved):
            return False
        margin = rational(_CLEARLY * abs(value) / min(weights, default=1.0))
        for b, stretches in enumerate(residual):
            lengths = sorted(
                rational(part.length) for part, _ in solved if isinstance(part, Ramp) and part.branch == b
            )
            # What lies before the first contact, between two, and beyond the last.
            lows = [rational(_SPIKE * self.solution.reach), *(s * (1 + _NEAR_CONTACT) for s in lengths)]
            highs = [*(s * (1 - _NEAR_CONTACT) for s in lengths), None]
            for stretch in stretches:
                if any(_passes(stretch, -margin, low, high) for low, high in zip(lows, highs, strict=True)):
                    return True
        return False


def _passes(stretch: Stretch, level: fmpq, low: fmpq, high: fmpq | None) -> bool:
    """Whether a stretch rises above `level` anywhere from `low` to `high` (None: for ever)."""
    left = max(stretch.left, low)
    right = high if stretch.right is None else stretch.right if high is None else min(stretch.right, high)
    return (right is None or left < right) and positive_at(
        stretch.polynomial - level, left, right
    ) is not None


def start_from(mixture: Mixture, y: list[float], lift: list[float], reach: float) -> WarmStart | None:
    """A proved solution as a first guess; None for a problem that Newton's method alone seldom settles."""
    if not _suits(mixture.problem):
        return None
    weight_of = dict(zip(mixture.parts, map(to_float, mixture.weights), strict=True))
    groups = mixture.witness.groups
    return WarmStart(
        parts=[group[0] for group in groups],
        weights=[sum(weight_of[part] for part in group) for group in groups],
        y=y,
        lift=lift,
        ends=[branch.length for branch in mixture.problem.branches],
        reach=reach,
    )


def _suits(problem: MomentProblem) -> bool:
    """With fewer than two integrations, contacts sit at breaks."""
    return problem.exact and not problem.couplings and all(branch.order >= 2 for branch in problem.branches)


def polish_from(near: WarmStart, problem: MomentProblem) -> Polished | None:
    """None if the problem is too unlike its neighbour."""
    if not (_suits(problem) and len(near.y) == len(problem.rows) and near.parts):
        return None
    rows = enumerate(zip(near.y, problem.rows, strict=True))
    limits = {i: row.high if y > 0 else row.low for i, (y, row) in rows if y or row.low == row.high}
    if not all(limit and is_finite(limit) for limit in limits.values()):
        return None
    # Each row is divided by its limit, and the objective by the size of the dual's terms.
    row_units = [float(limit) for limit in limits.values()]
    terms = [near.y[i] * row_unit for i, row_unit in zip(limits, row_units, strict=True)]
    unit = sum(map(abs, terms))
    try:
        atoms = [
            _ExactAtom(problem, list(limits), [unit, *row_units], part, _stop(part, problem, near))
            for part in near.parts
        ]
        weights = np.array([weight * atom.size for weight, atom in zip(near.weights, atoms, strict=True)])
        found = newton(atoms, weights, np.array(terms) / unit, np.ones(len(limits)))
    except (ArithmeticError, ValueError):  # a column that vanishes or overflows
        return None
    if found is None or not min(found[0].tolist()) > _LEAVING:
        return None
    y = [0.0] * len(problem.rows)
    for i, row_unit, multiplier in zip(limits, row_units, found[1].tolist(), strict=True):
        y[i] = multiplier * unit / row_unit
    solution = WarmStart(
        parts=[atom.part() for atom in atoms],
        weights=[weight / atom.size for weight, atom in zip(found[0].tolist(), atoms, strict=True)],
        y=y,
        lift=near.lift,
        ends=[branch.length for branch in problem.branches],
        reach=near.reach,
    )
    finite = all(map(math.isfinite, (*y, *solution.weights)))
    return Polished(solution=solution, limits=limits, free=[atom.free for atom in atoms]) if finite else None


def _stop(part: Part, problem: MomentProblem, near: WarmStart) -> Rational | None:
    """Where a ramp is to stay: a spike as it is, and a ramp to the end at the new end. None if it is free."""
    if isinstance(part, Escape):
        return None
    if part.length == near.ends[part.branch]:
        return problem.branches[part.branch].length
    return part.length if part.length < _SPIKE * near.reach else None


class _ExactAtom:
    """A part, with its functions read from their exact integrals. Its length is `origin` × (1 + u)."""

    def __init__(
        self, problem: MomentProblem, rows: list[int], units: list[float], part: Part, stop: Rational | None
    ) -> None:
        """A ramp starts at `stop` and stays there, or with None is free."""
        self.first, self.units, self.u = part, units, 0.0
        self.free = isinstance(part, Ramp) and stop is None
        self.pace = 1.0 if self.free else 0.0
        self.end = problem.branches[part.branch].length
        integrands = (problem.objective, *(problem.rows[i].integrand for i in rows))
        self.integrals = [g for integrand in integrands if (g := integrand[part.branch].above) is not None]
        if isinstance(part, Escape):
            limits = [g.far_out(part.degree) for g in self.integrals]
            polynomials = [[limit if isinstance(limit, float) else to_float(limit)] for limit in limits]
        else:
            polynomials = self._expand(stop or part.length)
        #: The column is divided by its largest entry where it began.
        self.size = max(abs(p[0] / unit) for p, unit in zip(polynomials, units, strict=True))
        self.polynomials = self._scaled(polynomials)

    def _expand(self, origin: Rational) -> list[list[float]]:
        """The polynomials around a new origin. They hold from `left` to `right`."""
        self.origin, self.u, self.left, self.right = origin, 0.0, 0.0, math.inf
        s, polynomials = rational(origin), []
        around = fmpq_poly([s, s])
        for g in self.integrals:
            i = bisect_right(g.breaks, s)
            if i > 1:
                self.left = max(self.left, to_float(g.breaks[i - 1]))
            if i < len(g.breaks):
                self.right = min(self.right, to_float(g.breaks[i]))
            polynomials.append([to_float(c) for c in g.pieces[i - 1](around).coeffs()] or [0.0])
        return polynomials

    def _scaled(self, polynomials: list[list[float]]) -> Floats:
        columns = [[c / unit / self.size for c in p] for p, unit in zip(polynomials, self.units, strict=True)]
        return np.array(list(zip_longest(*columns, fillvalue=0.0)))

    def move(self, strides: float) -> bool:
        self.u += strides
        length = float(self.origin) * (1 + self.u)
        if not 0 < length < self.end:
            return False
        if not self.left <= length <= self.right:
            self.polynomials = self._scaled(self._expand(length))
        return True

    def part(self) -> Part:
        if isinstance(self.first, Escape):
            return self.first
        return Ramp(self.first.branch, float(self.origin) * (1 + self.u) if self.free else self.origin)
