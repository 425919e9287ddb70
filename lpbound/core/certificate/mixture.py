"""The inner side of a bound: the proof that a witness meets every constraint, and what it reaches.

The weights that are not stated solve a square system. If every function in it is exact, they are rationals.
Otherwise they are balls, and positive balls prove that true weights exist.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import arb, arb_mat, fmpq, fmpq_mat

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, is_finite
from lpbound.base.rationals import fraction, middle, rational, working_precision
from lpbound.core.certificate.measure import Measure, Span, entry, sum_of, weighted
from lpbound.core.certificate.witness import Escape, Part, Witness
from lpbound.core.problem import MASS, Branch, Coupling, Integrand, MomentProblem

# Balls need only be far finer than the enclosures in them, however nearly parallel the columns are.
_BITS = 1024
# Any share at all would show that a point is strictly inside a coupling.
_HAIR = Fraction(1, 2**200)


class Mixture:
    """A witness with its weights, which are shown not to be negative. Raises CertificateError otherwise."""

    def __init__(self, problem: MomentProblem, witness: Witness) -> None:
        _check_form(problem, witness)
        self.problem, self.witness = problem, witness
        self.parts, self.held = witness.parts, dict(witness.held)
        stated = {part: rational(weight) for part, weight in witness.stated}
        self._stated = Measure(stated)
        self._solved = [part for part in self.parts if part not in stated] if stated else self.parts
        #: The system, if it is solved only in balls.
        self._balls: _BallSystem | None = None
        self._solution = solution = self._solve()
        #: Of each part: exact, or else close to a true weight.
        self.weights = solution
        if stated:
            found = stated | dict(zip(self._solved, solution, strict=True))
            self.weights = [found[part] for part in self.parts]
        if any(weight < 0 for weight in self.weights) or (self._balls and not self._balls.positive):
            raise CertificateError("one of its weights may be negative")

    def _solve(self) -> list[fmpq]:
        """The weights that make up what the stated ones leave of each target."""
        entries, targets, size = [], [], len(self._solved)
        for i, target in self.held.items():
            integrand, left = self.problem.rows[i].integrand, rational(target)
            entries += [entry(integrand, part) for part in self._solved]
            low, high = self._stated.expect(integrand)
            targets.append(Span(*(-end if isinstance(end, float) else left - end for end in (high, low))))
        if not all(span.bounded for span in (*entries, *targets)):
            raise CertificateError("it holds a row whose moment may be infinite")
        try:
            if all(low == high for low, high in (*entries, *targets)):
                system = fmpq_mat(size, size, _rationals(low for low, _ in entries))
                exact: list[fmpq] = system.solve(
                    fmpq_mat(size, 1, _rationals(t for t, _ in targets))
                ).entries()
                return exact
            self._balls = _BallSystem(entries, targets)
            return self._balls.typical_solution()
        except ZeroDivisionError:
            raise CertificateError("its held rows do not determine its weights") from None

    def at_middles_of_balls(self) -> Mixture:
        """With the weights that files before version 4 show. Wide balls make them far from any true solution."""
        twin = copy.copy(self)
        if self._balls is not None and not self.witness.stated:
            twin.weights = [middle(weight) for weight in self._balls.solution.entries()]
        return twin

    def check(self) -> None:
        """Raise CertificateError unless every constraint is met."""
        for i, row in enumerate(self.problem.rows):
            if not self.meets(i):
                raise CertificateError(f"it misses the constraint {row.name!r}")
        for coupling in self.problem.couplings:
            if not self._is_inside(coupling, hair=Fraction(0)):
                raise CertificateError(
                    f"it misses the constraint {self.problem.rows[coupling.rows[0]].fact!r}"
                )

    def _is_inside(self, coupling: Coupling, hair: Fraction) -> bool:
        """Whether the coupling holds its moments, even if each moves by the `hair` times its size, or times a hair."""
        box = []
        for i in coupling.rows:
            if not (span := self.moment(i)).bounded:
                return False
            low, high = map(fraction, _rationals(span))
            move = hair * max(-low, high, hair)
            box.append((low - move, high + move))
        return coupling.region.contains(box)

    def meets(self, position: int) -> bool:
        """Whether a row keeps to its limits."""
        row = self.problem.rows[position]
        return not row.has_limit or within(self.moment(position), row.low, row.high)

    def moment(self, position: int) -> Span:
        """∫ G dQ for a row."""
        if position in self.held:
            return Span(rational(self.held[position]), rational(self.held[position]))
        return self.expect(self.problem.rows[position].integrand)

    def has_room(self) -> bool:
        """Whether every weight is positive, and every row that is not held lies strictly within what it must.

        Then the same rows can be held with a long ramp in place of an escape, since the weights move continuously.
        """
        for i, row in enumerate(self.problem.rows):
            limits = [rational(limit) for limit in (row.low, row.high) if is_finite(limit)]
            if limits and i not in self.held and any(end in limits for end in self.moment(i)):
                return False
        return all(self.weights) and all(self._is_inside(c, _HAIR) for c in self.problem.couplings)

    def masses(self) -> list[fmpq]:
        """The probability in each ramp, and the amount of each escape."""
        one = self.problem.rows[MASS].integrand
        return [
            weight if isinstance(part, Escape) else weight * entry(one, part).low  # type: ignore[operator]
            for part, weight in zip(self.parts, self.weights, strict=True)
        ]

    def reached(self) -> tuple[fmpq, fmpq | float]:
        """The least and the most that ∫ H dQ can be. Raises CertificateError unless the least is finite."""
        least, most = self.expect(self.problem.objective)
        if isinstance(least, float):
            raise CertificateError("its value may be infinite")
        return least, most

    def expect(self, integrand: Integrand) -> Span:
        """∫ G dQ for any function."""
        spans = [entry(integrand, part) for part in self._solved]
        if self._balls is None:
            spans = list(map(weighted, spans, self._solution))
        else:
            lows, highs = zip(*spans, strict=True)
            spans = [Span(self._balls.total(lows, -math.inf), self._balls.total(highs, math.inf))]
        return sum_of([self._stated.expect(integrand), *spans])


class _BallSystem:
    """A square system whose numbers are only enclosed. Raises ZeroDivisionError if it may be singular."""

    def __init__(self, entries: list[Span], targets: list[Span]) -> None:
        size = len(targets)
        with working_precision(_BITS):
            self.matrix = arb_mat(size, size, [_ball(span) for span in entries])
            self.targets = arb_mat(size, 1, [_ball(span) for span in targets])
            self.solution = self.matrix.solve(self.targets, algorithm="precond")
            self.positive = all(weight > 0 for weight in self.solution.entries())

    def typical_solution(self) -> list[fmpq]:
        """That of the system at the middle of its balls. Unlike the middles of `solution`, it meets the targets."""
        with working_precision(_BITS):
            return [
                middle(w) for w in self.matrix.mid().solve(self.targets.mid(), algorithm="approx").entries()
            ]

    def total(self, entries: Sequence[fmpq | float], outwards: float) -> fmpq | float:
        """Σ weight · entry for positive weights, rounded towards the infinity `outwards`."""
        if infinite := {c for c in entries if isinstance(c, float)}:
            return infinite.pop() if len(infinite) == 1 else outwards
        # Two ramps close together have wide balls, though their sum has not. For any z, c·w = z·targets + (c − zA)·w,
        # and the z that makes the last term small keeps those widths out of the result.
        with working_precision(_BITS):
            c = arb_mat(1, len(entries), _rationals(entries))
            z = self.matrix.mid().transpose().solve(c.transpose(), algorithm="approx").mid().transpose()
            total = (z * self.targets + (c - z * self.matrix) * self.solution)[0, 0]
            if not total.is_finite():
                return outwards
            return middle(total.upper() if outwards > 0 else total.lower())


def _rationals(ends: Iterable[fmpq | float]) -> list[fmpq]:
    """The ends that are finite."""
    return [end for end in ends if not isinstance(end, float)]


def _ball(span: Span) -> arb:
    return arb(span.low).union(arb(span.high))


def within(span: Span, low: Rational, high: Rational) -> bool:
    """Whether a quantity surely keeps to two limits."""
    above = not is_finite(low) or _at_most(rational(low), span.low)
    below = not is_finite(high) or _at_most(-rational(high), -span.high)
    return above and below


def _at_most(limit: fmpq, end: fmpq | float) -> bool:
    return end == math.inf if isinstance(end, float) else limit <= end


def _check_form(problem: MomentProblem, witness: Witness) -> None:
    """Each part lies on its branch, and has either a stated weight or a held row."""
    parts, held = set(witness.parts), {position for position, _ in witness.held}
    stated = {part for part, _ in witness.stated}
    if len(parts) < len(witness.parts) or len(stated) < len(witness.stated) or not stated <= parts:
        raise CertificateError("its held rows do not determine its weights, since it has a part twice")
    if not len(parts - stated) == len(witness.held) == len(held) or not held <= set(range(len(problem.rows))):
        raise CertificateError("it does not hold one row for each of its parts that has no stated weight")
    for part in witness.parts:
        if not 0 <= part.branch < len(problem.branches):
            raise CertificateError("it has a part on no branch")
        if not _lies_on(problem.branches[part.branch], part):
            raise CertificateError("it does not keep within the possible outcomes")


def _lies_on(branch: Branch, part: Part) -> bool:
    """Beyond the edge of a ranking, the problem knows its functions only in the limit."""
    ranking = branch.ranking
    if isinstance(part, Escape):
        return branch.endless and 0 <= part.degree < (math.inf if ranking is None else len(ranking.gauges))
    return branch.holds(part.length) and (ranking is None or part.length <= ranking.edge)
