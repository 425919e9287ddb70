"""Exchange steps: solve the LP on a few exact columns, add the peaks of its residual, and solve again.

Columns are divided by the weight w = Σ liftᵢ Gᵢ > 0, so adding ε · lift to y lowers the residual r by ε w.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from lpbound.base.numbers import is_finite
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.duality import residual
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.engine.extended.peaks import peaks
from lpbound.core.engine.extended.simplex import FINE_BITS, Held, Simplex, Vertex
from lpbound.core.engine.floats.scaling import Scaled
from lpbound.core.engine.support import Contact, Support
from lpbound.core.polynomials.integral import Integral

# An escape costs this much extra, so that a tie goes to a light tail. A peak must be far higher than that to be
# added, or a far ramp would come in just to save it.
_ESCAPE_COST, _LEAST_HEIGHT = fmpq(1, 2**140), fmpq(1, 2**110)
# What the scaled limits give way by, if the first phase never ends.
_GIVE = fmpq(1, 2**100)
# A round adds twice as many peaks as there are rows, and this many more.
_SPARE_PEAKS = 10
# The dual is raised by at least this, which covers the rounding of the balls.
_LEAST_MARGIN = fmpq(1, 2 ** (FINE_BITS - 10))
# The excess is only an estimate, so the margin grows by this factor each time the check fails, so often at most.
_GROWTH, _ATTEMPTS = 16, 60
# Two ramps around one peak are shown as one if they are this much nearer to each other than to anything else.
_PAIR = Fraction(1, 10**5)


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


class Exchange:
    """The exact columns of a scaled problem, and the LP on them."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, self.parts = scaled, dict[Part, int]()
        self._units = [rational(unit) for unit in scaled.scaling.units.tolist()]
        self._lift = [rational(multiplier) for multiplier in scaled.scaling.lift.tolist()]
        self._limits = [
            (
                rational(row.low) / unit if is_finite(row.low) else None,
                rational(row.high) / unit if is_finite(row.high) else None,
            )
            for row, unit in zip(scaled.rows.active, self._units[1:], strict=True)
        ]
        self._integrals = [self._integrals_on(b) for b in range(len(scaled.problem.branches))]
        self._simplex = Simplex(self._limits)

    def steps(self, start: Witness | None) -> Iterator[Step]:
        """One for each round, until no new column is found. Raises SolverError if the work allowed is used up.

        `start` is the witness from floats, which may have failed its check.
        """
        if start is not None and not self._start_from(start):
            # Floats were far off, and their columns would only lead astray.
            self.parts, self._simplex = {}, Simplex(self._limits)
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
            yield Step(vertex=vertex, excess=excess, value=value, gap=excess * self._most(self._lift))
            if len(self.parts) == before:
                return

    def give_way(self) -> None:
        """Widen the limits a little. That leaves no witness, but still a good dual vector."""
        self._simplex.widen(_GIVE)

    def duals(self, step: Step) -> Iterator[list[fmpq]]:
        """The step's y as it is; then raised along the lift by its excess, and by ever more."""
        if not step.excess:
            yield self.in_own_units(step.vertex.y)
        # Where a falling payoff outgrows w, only a move towards y = 0 lowers r at infinity.
        outgrown = self.scaled.rows.outgrown
        for attempt in range(_ATTEMPTS):
            margin = max(step.excess * fmpq(9, 8), _LEAST_MARGIN) * _GROWTH**attempt
            shrink = max(1 - margin, fmpq()) if outgrown and attempt else fmpq(1)
            lifted = [shrink * y + margin * lift for y, lift in zip(step.vertex.y, self._lift, strict=True)]
            yield self.in_own_units(lifted)

    def in_own_units(self, y: list[fmpq]) -> list[fmpq]:
        """Multipliers of the scaled rows as those of the problem's own rows."""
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
        if isinstance(part, Escape):
            values = [fmpq(g.far_out(part.degree)) for g in integrals]  # type: ignore[arg-type]
        else:
            length = rational(part.length)
            values = [g.at(length) for g in integrals]
        values = [value / unit for value, unit in zip(values, self._units, strict=True)]
        w = abs(_dot(self._lift, values[1:])) or fmpq(1)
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
        # This y only steers the search, so it need not meet the provisos yet.
        problem = replace(self.scaled.problem, provisos=())
        if not vertex.feasible:
            problem = problem.without_objective()
        r, found = residual(problem, self.in_own_units(vertex.y)), []
        for b, branch in enumerate(problem.branches):
            power = branch.order + self.scaled.rows.growth[b]
            for peak in peaks(r[b], branch, power, rational(problem.scale)):
                found.append((peak.height, Ramp(b, fraction(peak.distance))))
        found.sort(key=lambda pair: pair[0], reverse=True)
        return [ramp for _, ramp in found[: 2 * len(self._limits) + _SPARE_PEAKS]]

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
