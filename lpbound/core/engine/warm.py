"""The warm stage: Newton's method from the contact points of a similar problem, with no grid and no LP.

The exact check does the work of pricing. If the contacts or the binding rows have changed, the dual fails it or
the gap stays open, and the next stage starts afresh.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
from flint import fmpq, fmpq_poly

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, is_finite, to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.duality import Stretch
from lpbound.core.certificate.witness import Escape, Part, Ramp
from lpbound.core.engine.bracket import SEARCH_SHARE, Bracket, raised
from lpbound.core.engine.newton import Atom, Cell, newton
from lpbound.core.engine.options import Options
from lpbound.core.engine.witnesses import SPREAD, Contact, Support, witnesses
from lpbound.core.polynomials.integral import Integral
from lpbound.core.polynomials.signs import positive_at
from lpbound.core.problem import MomentProblem
from lpbound.core.results.bound import Round

# A ramp shorter than this share of the problem's reach stands for the limit at the start.
_SPIKE = 1e-6
# An atom with a smaller scaled weight is about to leave, which only the LP can handle.
_LEAVING = 1e-6
# The first margin for rounding, as a share of Σ |y · limit|.
_MARGIN = 2.0**-48
# A dual vector that fails the check with so many margins has missed a contact.
_ATTEMPTS = 4
# Within this share of its length from a contact, r is near zero in any case.
_NEAR_CONTACT = fmpq(1, 256)
# Elsewhere r must stay below zero by this share of the value, for one unit of the lightest ramp.
# Otherwise a light tail may tie with a heavy one.
_CLEARLY_BELOW = 1e-9


@dataclass(frozen=True)
class _Solution:
    """The optimality conditions, solved in floats and without scaling the rows."""

    contacts: list[Contact]
    weights: list[float]
    y: list[float]
    #: The limit of each binding row, by its position.
    binding: dict[int, Rational]


def warm_stage(problem: MomentProblem, options: Options, neighbour: Bracket) -> Bracket | None:
    """A closed bracket; or None if the problem is too unlike its neighbour."""
    with np.errstate(all="ignore"):  # whatever floats make of the problem, the checks decide
        found = _follow(neighbour, problem) if _are_alike(neighbour.problem, problem) else None
    if found is None:
        return None
    # With no size, only a relative gap counts.
    bracket = Bracket(problem, options, slater=neighbour.slater, reach=neighbour.reach)
    margin = _MARGIN * sum(abs(found.y[i] * float(limit)) for i, limit in found.binding.items())
    candidates = islice(raised(found.y, neighbour.slater, 0.0, margin), _ATTEMPTS)
    bracket.offer_duals(([rational(multiplier) for multiplier in y] for y in candidates), prices=found.y)
    if bracket.outer is None:
        return None
    bracket.offer_witnesses(witnesses(problem, Support(found.contacts, tight=list(found.binding.items()))))
    value, gap = to_float(bracket.outer.value), bracket.gap
    if not gap <= SEARCH_SHARE * options.rtol * abs(value):
        return None
    if _may_tie(found, bracket.outer.residual, value, bracket.reach):
        return None
    bracket.history.append(Round(columns=len(found.contacts), value=value, witness=value - gap, stage="warm"))
    return bracket


def _are_alike(*problems: MomentProblem) -> bool:
    """Whether they have one branch each and as many rows, and Newton's method alone may settle them.

    With fewer than two integrations it seldom does, as contacts then sit at breaks.
    """
    return len({len(problem.rows) for problem in problems}) == 1 and all(
        problem.exact
        and not problem.couplings
        and len(problem.branches) == 1
        and problem.branches[0].order >= 2
        for problem in problems
    )


def _follow(neighbour: Bracket, problem: MomentProblem) -> _Solution | None:
    """Newton's method from the neighbour's contacts, with the same rows binding."""
    if neighbour.inner is None or neighbour.outer is None:
        return None
    mixture, rows = neighbour.inner.mixture, enumerate(zip(neighbour.prices, problem.rows, strict=True))
    binding = {i: row.high if y > 0 else row.low for i, (y, row) in rows if y or row.low == row.high}
    if not mixture.parts or not all(limit and is_finite(limit) for limit in binding.values()):
        return None
    weight_of = dict(zip(mixture.parts, map(to_float, mixture.weights), strict=True))
    groups = mixture.witness.groups
    # Each row is divided by its limit, and the objective by the size of the dual's terms.
    terms = [neighbour.prices[i] * float(limit) for i, limit in binding.items()]
    units = [sum(map(abs, terms)), *map(float, binding.values())]
    integrands = (problem.objective, *(problem.rows[i].integrand for i in binding))
    functions = _Functions(
        [g.above for (g,) in integrands if g.above is not None], units, problem.branches[0].length
    )
    parts = [_carried_over(group, neighbour, problem) for group in groups]
    try:
        atoms = [functions.atom(part, free=free) for part, free in parts]
        weights = [
            sum(weight_of[part] for part in group) * atom.divisor
            for group, atom in zip(groups, atoms, strict=True)
        ]
        found = newton(atoms, np.array(weights), np.array(terms) / units[0], np.ones(len(binding)))
    except (ArithmeticError, ValueError):  # a column that vanishes or overflows
        return None
    if found is None or not min(found[0].tolist()) > _LEAVING:
        return None
    y = [0.0] * len(problem.rows)
    for i, unit, multiplier in zip(binding, units[1:], found[1].tolist(), strict=True):
        y[i] = multiplier * units[0] / unit
    weights = [weight / atom.divisor for weight, atom in zip(found[0].tolist(), atoms, strict=True)]
    contacts = [
        Contact((Ramp(0, atom.distance),), spread=SPREAD * atom.distance) if free else Contact((part,))
        for (part, free), atom in zip(parts, atoms, strict=True)
    ]
    return _Solution(contacts, weights, y, binding) if all(map(math.isfinite, (*y, *weights))) else None


def _carried_over(group: Sequence[Part], neighbour: Bracket, problem: MomentProblem) -> tuple[Part, bool]:
    """Where a contact starts, and whether it is free. A spike stays, and a ramp to the end goes to the new end."""
    first, last = group[0], group[-1]
    if isinstance(first, Escape) or isinstance(last, Escape):
        return first, False
    length = (first.length + last.length) / 2  # a contact that was split lies halfway
    if length == neighbour.problem.branches[0].length:
        return Ramp(0, problem.branches[0].length), False
    return Ramp(0, length), length >= _SPIKE * neighbour.reach


@dataclass(frozen=True)
class _Functions:
    """The objective and the binding rows, read from their exact integrals. That is quicker than making a table."""

    integrals: list[Integral]
    units: list[float]
    end: Rational

    def atom(self, part: Part, *, free: bool) -> Atom:
        """Its column is divided by its largest entry."""
        if isinstance(part, Escape):
            far_out = [[to_float(g.far_out(part.degree))] for g in self.integrals]
            cell = Cell(start=math.inf, width=0.0, polynomials=self._scaled(far_out), low=0.0, high=0.0)
        else:
            cell, _ = self.cell_around(part.length)
        divisor = max(map(abs, cell.polynomials[0].tolist()))
        return Atom(cell, 0.0, divisor, stride=cell.start if free else 0.0, locate=self.cell_around)

    def cell_around(self, length: Rational) -> tuple[Cell, float]:
        """The cell from the break before a length to the break after it, in which u = 0 is that length."""
        s, left, right, polynomials = rational(length), 0.0, to_float(self.end), []
        around = fmpq_poly([s, s])
        for g in self.integrals:
            i = bisect_right(g.breaks, s)
            left = max(left, to_float(g.breaks[i - 1]))
            if i < len(g.breaks):
                right = min(right, to_float(g.breaks[i]))
            polynomials.append([to_float(c) for c in g.pieces[i - 1](around).coeffs()] or [0.0])
        start = float(length)
        return Cell(
            start, start, self._scaled(polynomials), low=left / start - 1, high=right / start - 1
        ), 0.0

    def _scaled(self, polynomials: list[list[float]]) -> Floats:
        columns = [[c / unit for c in p] for p, unit in zip(polynomials, self.units, strict=True)]
        return np.array(list(zip_longest(*columns, fillvalue=0.0)))


def _may_tie(found: _Solution, residual: list[list[Stretch]], value: float, reach: float) -> bool:
    """Whether something escapes, and r comes near zero away from the contacts."""
    parts = zip((contact.parts[0] for contact in found.contacts), found.weights, strict=True)
    ramps = [(rational(part.length), weight) for part, weight in parts if isinstance(part, Ramp)]
    if len(ramps) == len(found.contacts):
        return False
    margin = rational(_CLEARLY_BELOW * abs(value) / min((weight for _, weight in ramps), default=1.0))
    lengths = sorted(length for length, _ in ramps)
    # What lies before the first contact, between two, and beyond the last.
    lows = [rational(_SPIKE * reach), *(s * (1 + _NEAR_CONTACT) for s in lengths)]
    highs = [*(s * (1 - _NEAR_CONTACT) for s in lengths), None]
    between = list(zip(lows, highs, strict=True))
    return any(_passes(stretch, -margin, low, high) for stretch in residual[0] for low, high in between)


def _passes(stretch: Stretch, level: fmpq, low: fmpq, high: fmpq | None) -> bool:
    """Whether a stretch rises above `level` anywhere from `low` to `high` (None: for ever)."""
    left = max(stretch.left, low)
    right = high if stretch.right is None else stretch.right if high is None else min(stretch.right, high)
    return (right is None or left < right) and positive_at(
        stretch.polynomial - level, left, right
    ) is not None
