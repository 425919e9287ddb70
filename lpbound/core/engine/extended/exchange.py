"""Exchange steps: solve the LP on a few exact columns, add the peaks of its residual, and solve again.

Columns are divided by the same w as in floats. The peaks come from the exact polynomials and their isolated roots.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import zip_longest
from operator import itemgetter
from typing import Any

from flint import fmpq, fmpq_poly

from lpbound.base.errors import SolverError
from lpbound.base.numbers import is_finite
from lpbound.base.rationals import convergents, fraction, middle, rational, working_precision
from lpbound.core.certificate.duality import Stretch, integers_in, residual
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.engine.bracket import raised, work_of
from lpbound.core.engine.budget import Budget
from lpbound.core.engine.extended.simplex import FINE_BITS, Held, Simplex, Vertex, work_of_pivot
from lpbound.core.engine.floats.scaling import Scaled
from lpbound.core.engine.witnesses import BESIDE, Contact, Support
from lpbound.core.polynomials.integral import Integral
from lpbound.core.polynomials.signs import positive_at, positive_at_integer
from lpbound.core.problem import Branch

# An escape costs this much extra, so that a tie goes to a light tail.
_ESCAPE_COST = fmpq(1, 2**140)
# A peak is added only if it is higher than this, or a far ramp would come in just to save that cost.
_LEAST_HEIGHT = fmpq(1, 2**110)
# The scaled limits are widened by this if the first phase never ends.
_WIDENING = fmpq(1, 2**100)
# A round adds twice as many peaks as there are rows, and this many more.
_SPARE_PEAKS = 10
# The dual is raised by at least this, which covers the rounding of the balls.
_LEAST_MARGIN = fmpq(1, 2 ** (FINE_BITS - 10))
# The excess is only an estimate, so the first margin is this share of it.
_FIRST_MARGIN = fmpq(1, 8)
# Two ramps around one peak are shown as one if they are this much nearer to each other than to anything else.
_PAIR = Fraction(1, 10**5)
# Roots are found to this many bits, which tells apart contacts as close as the exchange ever brings them.
_ROOT_BITS = 160
# A simple fraction stands for a peak if r is at least this share as high there.
_NEARLY = fmpq(63, 64)
# The work of one entry of an exact column.
_PER_ENTRY = 15
# The work of finding one peak.
_PER_PEAK = 1000
# Roots are those of a polynomial whose coefficients are rounded to this many bits of the largest.
_COEFFICIENT_BITS = 512


@dataclass(frozen=True)
class Step:
    """The outcome of one round, in scaled units."""

    vertex: Vertex
    #: About the most that r/w exceeds zero.
    excess: fmpq
    #: The LP's value; in the first phase, minus the sum of its faults.
    value: fmpq
    #: About what it costs to raise y until it is feasible.
    gap: fmpq


def is_affordable(scaled: Scaled, budget: Budget) -> bool:
    """Whether the work that is left would pay for a pivot on each row."""
    rows = len(scaled.rows.active)
    return budget.spent + rows * work_of_pivot(rows) < budget.halfway()


class Exchange:
    """The exact columns of a scaled problem, and the LP on them."""

    def __init__(self, scaled: Scaled, budget: Budget) -> None:
        self._budget, self._stop = budget, budget.halfway()
        self.scaled, self.parts = scaled, dict[Part, int]()
        self._units = [rational(unit) for unit in scaled.units.tolist()]
        self._slater = [rational(multiplier) for multiplier in scaled.slater.tolist()]
        self._limits = [
            (
                rational(row.low) / unit if is_finite(row.low) else None,
                rational(row.high) / unit if is_finite(row.high) else None,
            )
            for row, unit in zip(scaled.rows.active, self._units[1:], strict=True)
        ]
        self._integrals = [self._integrals_on(b) for b in range(len(scaled.problem.branches))]
        self._simplex = Simplex(self._limits, self._spend)

    def steps(self, start: Witness | None) -> Iterator[Step]:
        """One for each round, until no new column is found. Raises SolverError if the work allowed is used up.

        `start` is the witness from floats, which may have failed its check.
        """
        if start is not None and not self._start_from(start):
            # Floats were far off, and their columns would only lead astray.
            self.parts, self._simplex = {}, Simplex(self._limits, self._spend)
        for escape in self.scaled.rows.escapes:
            self._add(escape, self._column(escape))
        while True:
            vertex, before = self._simplex.optimise(), len(self.parts)
            excess = (
                _ESCAPE_COST if vertex.feasible and self.scaled.rows.escapes and any(vertex.y) else fmpq()
            )
            for part in self._peaks(vertex):
                cost, *entries = column = self._column(part)
                height = (cost if vertex.feasible else 0) - _dot(vertex.y, entries)
                excess = max(excess, height)
                if height > _LEAST_HEIGHT or not vertex.feasible:
                    self._add(part, column)
            value = self._most(vertex.y)
            yield Step(vertex=vertex, excess=excess, value=value, gap=excess * self._most(self._slater))
            if len(self.parts) == before:
                return

    def _spend(self, work: float) -> None:
        if self._budget.spent + work > self._stop:
            raise SolverError("The work allowed for extended precision is used up.")
        self._budget.spend(work)

    def widen_limits(self) -> None:
        """Widen the limits a little. That leaves no witness, but still a good dual vector."""
        self._simplex.widen(_WIDENING)

    def duals(self, step: Step) -> Iterator[list[fmpq]]:
        """The step's y as it is, if it has no excess; and then raised."""
        y, margin = step.vertex.y, max(_FIRST_MARGIN * step.excess, _LEAST_MARGIN)
        if not step.excess:
            yield self.unscaled(y)
        for candidate in raised(y, self._slater, step.excess, margin, shrink=self.scaled.rows.falls_faster):
            yield self.unscaled(candidate)

    def unscaled(self, y: list[fmpq]) -> list[fmpq]:
        """Multipliers of the scaled rows as those of the problem's rows."""
        dual = [fmpq()] * len(self.scaled.problem.rows)
        for row, multiplier, unit in zip(self.scaled.rows.active, y, self._units[1:], strict=True):
            dual[row.source] += multiplier * self._units[0] / unit
        return dual

    def support(self, step: Step) -> Support:
        parts, rows = list(self.parts), self.scaled.rows.active
        used = [parts[j] for j in step.vertex.used]
        ramps = sorted(part for part in used if isinstance(part, Ramp))
        contacts: list[Contact] = []
        for i, ramp in enumerate(ramps):
            if i and len(contacts[-1].parts) == 1 and self._are_a_pair(ramps, i, step.vertex.y):
                contacts[-1] = Contact(parts=(ramps[i - 1], ramp))
            else:
                contacts.append(Contact(parts=(ramp,)))
        contacts += [Contact(parts=(part,)) for part in used if isinstance(part, Escape)]
        tight = [
            (rows[row].source, rows[row].high if high else rows[row].low) for row, high in step.vertex.tight
        ]
        return Support(contacts=contacts, tight=tight)

    def _are_a_pair(self, ramps: list[Ramp], i: int, y: list[fmpq]) -> bool:
        """Whether ramps i − 1 and i lie on either side of one peak of r, and very close to it."""
        branch, left, right = ramps[i].branch, Fraction(ramps[i - 1].length), Fraction(ramps[i].length)
        others = [
            abs(Fraction(ramp.length) - left)
            for ramp in (*ramps[: i - 1], *ramps[i + 1 :])
            if ramp.branch == branch
        ]
        if self.scaled.problem.integer:
            return False
        if branch != ramps[i - 1].branch or right - left > _PAIR * min([left, *others]):
            return False
        cost, *entries = self._column(Ramp(branch, (left + right) / 2))
        at_a_break = any(left <= fraction(b) <= right for g in self._integrals[branch] for b in g.breaks)
        return cost > _dot(y, entries) and not (
            at_a_break and self.scaled.problem.branches[branch].order == 0
        )

    def _integrals_on(self, branch: int) -> list[Integral]:
        """Of the objective and of each active row."""
        problem = self.scaled.problem
        sides = [problem.objective[branch].above]
        for row in self.scaled.rows.active:
            g = problem.rows[row.source].integrand[branch]
            sides.append(g.below if row.splines[branch] is g.lower else g.above)
        return [side for side in sides if side is not None]

    def _column(self, part: Part) -> list[fmpq]:
        """The scaled objective and rows, divided by w."""
        integrals = self._integrals[part.branch]
        self._budget.spend(_PER_ENTRY * len(integrals))
        if isinstance(part, Escape):
            values = [fmpq(g.far_out(part.degree)) for g in integrals]  # type: ignore[arg-type]
        else:
            length = rational(part.length)
            values = [g.at(length) for g in integrals]
        values = [value / unit for value, unit in zip(values, self._units, strict=True)]
        w = abs(_dot(self._slater, values[1:])) or fmpq(1)
        return [value / w for value in values]

    def _add(self, part: Part, column: list[fmpq]) -> None:
        if part not in self.parts:
            self.parts[part] = len(self.parts)
            self._simplex.add([column[0] - _ESCAPE_COST, *column[1:]] if isinstance(part, Escape) else column)

    def _start_from(self, start: Witness) -> bool:
        for part in start.parts:
            self._add(part, self._column(part))
        targets = dict(start.held)
        held = {}
        for i, row in enumerate(self.scaled.rows.active):
            if targets.get(row.source) in (row.low, row.high):
                held[row.source] = Held(i, high=targets[row.source] == row.high)
        return self._simplex.start_from([self.parts[part] for part in start.parts], list(held.values()))

    def _peaks(self, vertex: Vertex) -> list[Ramp]:
        """The highest peaks of the residual."""
        problem = self.scaled.problem if vertex.feasible else self.scaled.problem.without_objective()
        r, found = residual(problem, self.unscaled(vertex.y)), []
        self._spend(work_of(r))
        most = 2 * len(self._limits) + _SPARE_PEAKS
        for b, branch in enumerate(problem.branches):
            power = branch.order + self.scaled.rows.capped[b]
            for peak in _peaks_on_branch(r[b], branch, power, rational(problem.scale), most):
                found.append((peak.height, Ramp(b, fraction(peak.distance))))
        self._spend(_PER_PEAK * min(len(found), most))
        found.sort(key=lambda pair: pair[0], reverse=True)
        return [ramp for _, ramp in found[:most]]

    def _most(self, y: list[fmpq]) -> fmpq:
        """The most that y · m can be."""
        return _dot(
            y,
            [
                (high if multiplier > 0 else low) or fmpq()
                for multiplier, (low, high) in zip(y, self._limits, strict=True)
            ],
        )


def _dot(a: list[fmpq], b: list[fmpq]) -> fmpq:
    return sum((p * q for p, q in zip(a, b, strict=True) if p), fmpq())


@dataclass(frozen=True)
class _Peak:
    distance: fmpq
    #: r / (s + scale)^power, which is bounded, as r/w is, and ranks the peaks much as that does.
    height: fmpq


def _peaks_on_branch(
    residual: list[Stretch], branch: Branch, power: int, scale: fmpq, most: int
) -> list[_Peak]:
    """Points at which r > 0: at least one in each stretch that has any. So many stretches are searched closely."""
    found: list[_Peak] = []
    positive: list[tuple[fmpq, Stretch, list[fmpq], fmpq]] = []

    def height(stretch: Stretch, s: fmpq) -> fmpq:
        return stretch.polynomial(s) / (s + scale) ** power

    for stretch, following in zip_longest(residual, residual[1:]):
        left, right, r, _ = stretch
        if _at_break(stretch) > 0 and branch.holds(fraction(left)):
            found.append(_Peak(left, _at_break(stretch) / (left + scale) ** power))
        if branch.integer:
            places = _integer_places(stretch, branch, power, scale, closed=following is None)
            found += [_Peak(s, height(stretch, s)) for s in places]
        elif right != left and (violation := positive_at(r, left, right)) is not None:
            ends = list(_ends(stretch, following, branch.order, scale))
            positive.append((max(height(stretch, s) for s in (violation, *ends)), stretch, ends, violation))
    positive.sort(key=itemgetter(0), reverse=True)
    # With atoms, a point is most often simple as an outcome x, and not as a distance.
    origin = rational(branch.start) if branch.order == 0 else fmpq()
    for rank, (_, stretch, places, violation) in enumerate(positive):
        for turn in _turning_points(stretch, power, scale) if rank < most else ():
            places += _simple_neighbours(turn, partial(height, stretch), stretch, origin)
        places = [s for s in places if stretch.polynomial(s) > 0]
        if not places and _inside(violation, stretch) and stretch.polynomial(violation) > 0:
            places = [violation]
        found += [_Peak(s, height(stretch, s)) for s in places]
    return found


def _integer_places(stretch: Stretch, branch: Branch, power: int, scale: fmpq, *, closed: bool) -> list[fmpq]:
    """The integers of a stretch at which r > 0, among its first, its last, and those beside its turning points."""
    first, last = integers_in(stretch, branch, closed=closed)
    violation = positive_at_integer(stretch.polynomial, first, last)
    if violation is None:
        return []
    places = {first, first if last is None else last}
    for turn in _turning_points(stretch, power, scale):
        below = first + (turn - first).floor()
        places |= {below, below + 1}
    within = (s for s in sorted(places) if first <= s and (last is None or s <= last))
    return [s for s in within if stretch.polynomial(s) > 0] or [violation]


def _at_break(stretch: Stretch) -> fmpq:
    return stretch.polynomial(stretch.left) + (stretch.spike or 0)


def _ends(stretch: Stretch, following: Stretch | None, order: int, scale: fmpq) -> Iterator[fmpq]:
    """The end of the branch, and points just inside the stretch where r is higher than at the break itself."""
    left, right, r, _ = stretch
    beside = BESIDE * (scale if right is None else min(right - left, scale))
    if r(left) > _at_break(stretch) or (order > 0 and left == 0):
        yield left + beside
    if right is not None and following is None:
        yield right
    elif right is not None and following is not None and r(right) > _at_break(following):
        yield right - beside


def _turning_points(stretch: Stretch, power: int, scale: fmpq) -> list[fmpq]:
    """Where r / (s + scale)^power is positive and level, strictly inside the stretch."""
    r = stretch.polynomial
    slope = r.derivative() * fmpq_poly([scale, 1]) - power * r if power else r.derivative()
    if slope.degree() < 1:
        return []
    # Seen from afar, the roots of a narrow stretch crowd together. So they are found in its own coordinate.
    width = scale if stretch.right is None else min(stretch.right - stretch.left, stretch.left + scale)
    exact = slope(fmpq_poly([stretch.left, width])).coeffs()
    grain = max(map(abs, exact)) / 2**_COEFFICIENT_BITS
    local = fmpq_poly([(c / grain).round() for c in exact])
    with working_precision(_ROOT_BITS):
        isolated: list[Any] = local.complex_roots()
        roots = [stretch.left + width * middle(root.real) for root, _ in isolated if root.imag.is_zero()]
    return [s for s in roots if _inside(s, stretch) and r(s) > 0]


def _inside(s: fmpq, stretch: Stretch) -> bool:
    return stretch.left < s and (stretch.right is None or s < stretch.right)


def _simple_neighbours(
    peak: fmpq, height: Callable[[fmpq], fmpq], stretch: Stretch, origin: fmpq
) -> list[fmpq]:
    """The simplest convergent of a peak at which r is positive, and the simplest at which it is nearly as high.

    Short numbers keep the exact check fast. And where only one distribution fits, the peaks close in on its
    points without ever reaching them, but their convergents do reach them.
    """
    enough, found = _NEARLY * height(peak), list[fmpq]()
    for convergent in convergents(origin + peak):
        s = convergent - origin
        if _inside(s, stretch):
            if height(s) >= enough:
                return [*found, s]
            if not found and height(s) > 0:
                found.append(s)
    return found
