"""The inner side of a bound: the proof that a witness meets every constraint, and what it reaches.

The weights solve a square system. If every function in it is exact, they are rationals. Otherwise they are
balls, and positive balls prove that true weights exist.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mat

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, is_finite
from lpbound.base.rationals import fraction, middle, rational, working_precision
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.polynomials.integral import Integral
from lpbound.core.problem import MASS, Integrand, MomentProblem

# Balls need only be far finer than the enclosures in them, however nearly parallel the columns are.
_BITS = 1024


class Span(NamedTuple):
    """A quantity lies from `low` to `high`. An end that is infinite is a float."""

    low: fmpq | float
    high: fmpq | float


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


def _is_bounded(span: Span) -> bool:
    return not isinstance(span.low, float) and not isinstance(span.high, float)


class Mixture:
    """A witness with its weights, which are shown not to be negative. Raises CertificateError otherwise."""

    def __init__(self, problem: MomentProblem, witness: Witness) -> None:
        _check_form(problem, witness)
        self.problem, self.witness = problem, witness
        self.parts, self.held = witness.parts, dict(witness.held)
        self._targets = [rational(target) for target in self.held.values()]
        entries = [entry(problem.rows[i].integrand, part) for i in self.held for part in self.parts]
        if not all(map(_is_bounded, entries)):
            raise CertificateError("it holds a row whose moment may be infinite")
        size = len(self.parts)
        #: The system and its solution, if they are not exact.
        self._balls: tuple[arb_mat, arb_mat] | None = None
        try:
            if all(low == high for low, high in entries):
                system = fmpq_mat(size, size, [low for low, _ in entries if not isinstance(low, float)])
                #: Of each part: exact, or else the middle of its ball.
                self.weights: list[fmpq] = system.solve(fmpq_mat(size, 1, self._targets)).entries()
                nonnegative = all(weight >= 0 for weight in self.weights)
            else:
                with working_precision(_BITS):
                    balls = arb_mat(size, size, [_ball(span) for span in entries])
                    solution = balls.solve(arb_mat(size, 1, self._targets), algorithm="precond")
                    self._balls = balls, solution
                    self.weights = [middle(weight) for weight in solution.entries()]
                    nonnegative = all(weight > 0 for weight in solution.entries())
        except ZeroDivisionError:
            raise CertificateError("its held rows do not determine its weights") from None
        if not nonnegative:
            raise CertificateError("one of its weights may be negative")

    def check(self) -> None:
        """Raise CertificateError unless every constraint is met."""
        for i, row in enumerate(self.problem.rows):
            if not self.meets(i):
                raise CertificateError(f"it misses the constraint {row.name!r}")
        for coupling in self.problem.couplings:
            spans = [self.moment(i) for i in coupling.rows]
            bounded = [(fraction(low), fraction(high)) for low, high in filter(_is_bounded, spans)]  # type: ignore[arg-type]
            if len(bounded) < len(spans) or not coupling.region.contains(bounded):
                raise CertificateError(
                    f"it misses the constraint {self.problem.rows[coupling.rows[0]].fact!r}"
                )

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
        """Whether every weight is positive, and every row that is not held lies strictly within its limits.

        Then the same rows can be held with a long ramp in place of an escape, since the weights move continuously.
        """
        for i, row in enumerate(self.problem.rows):
            limits = [rational(limit) for limit in (row.low, row.high) if is_finite(limit)]
            if limits and i not in self.held and any(end in limits for end in self.moment(i)):
                return False
        return all(self.weights)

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
        spans = [entry(integrand, part) for part in self.parts]
        low = self._total([span.low for span in spans], -math.inf)
        if self._balls is None and all(g.exact for g in integrand) and not isinstance(low, float):
            return Span(low, low)
        return Span(low, self._total([span.high for span in spans], math.inf))

    def _total(self, entries: list[fmpq | float], outwards: float) -> fmpq | float:
        """Σ weight · entry, rounded towards the infinity `outwards`."""
        infinite = {
            c for c, weight in zip(entries, self.weights, strict=True) if isinstance(c, float) and weight
        }
        if infinite:
            # If both infinities are there, the sum is unknown, and so as far out as can be.
            return infinite.pop() if len(infinite) == 1 else outwards
        finite = [fmpq() if isinstance(c, float) else c for c in entries]
        if self._balls is None:
            return sum((c * weight for c, weight in zip(finite, self.weights, strict=True)), fmpq())
        # Two ramps close together have wide balls, though their sum has not. For any z, c·w = z·targets + (c − zA)·w,
        # and the z that makes the last term small keeps those widths out of the result.
        system, solution = self._balls
        with working_precision(_BITS):
            c = arb_mat(1, len(finite), finite)
            z = system.mid().transpose().solve(c.transpose(), algorithm="approx").mid().transpose()
            total = (z * arb_mat(len(finite), 1, self._targets) + (c - z * system) * solution)[0, 0]
            if not total.is_finite():
                return outwards
            return middle(total.upper() if outwards > 0 else total.lower())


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
    """Each part lies on its branch, and as many different rows are held as there are parts."""
    held = {position for position, _ in witness.held}
    if not len(witness.parts) == len(witness.held) == len(held) or not all(
        0 <= i < len(problem.rows) for i in held
    ):
        raise CertificateError("it does not hold one row for each of its parts")
    for part in witness.parts:
        if not 0 <= part.branch < len(problem.branches):
            raise CertificateError("it has a part on no branch")
        branch = problem.branches[part.branch]
        fits = (
            (branch.endless and part.degree >= 0) if isinstance(part, Escape) else branch.holds(part.length)
        )
        if not fits:
            raise CertificateError("it does not keep within the possible outcomes")
