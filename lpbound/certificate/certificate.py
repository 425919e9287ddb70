"""A claimed bound with the dual vector that proves it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Proof, Sense
from lpbound.base.errors import CertificateError
from lpbound.certificate import joint
from lpbound.certificate.duality import dual_objective, residual_terms
from lpbound.certificate.problem import MASS, Problem, functions_of, moment_problem
from lpbound.certificate.residual import find_violation
from lpbound.envelope.enclose import check_envelope
from lpbound.envelope.types import Domain, Envelope
from lpbound.model import wording
from lpbound.model.constraints import Joint
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.polynomial import round_up, to_float
from lpbound.model.spline import Spline
from lpbound.model.table import tabulate
from lpbound.model.tail import TailFacts


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that E[payoff(X); X in the tail] is at most (or at least) `value`, and its proof.

    `dual` has one multiplier for mass, density and minus the slope, then one for each function of
    the tail's moments. For a lower bound it is the dual of the upper bound on −payoff. `envelopes`
    has one entry for the payoff and each of those functions: None for a piecewise polynomial.
    An upper bound below zero on the zero payoff is a Farkas certificate: no tail fits.
    """

    payoff: Payoff
    tail: TailFacts
    sense: Sense
    value: float
    dual: tuple[Fraction, ...]
    envelopes: tuple[Envelope | None, ...]
    domain: Domain

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What a numerical proof rests on."""
        found = [text for envelope in self.envelopes if envelope for text in envelope.assumptions]
        found += [joint.ASSUMPTION for moment in self.tail.moments if isinstance(moment, Joint)]
        return tuple(dict.fromkeys(found))

    @property
    def proof(self) -> Proof:
        """The weakest kind of argument that the claim needs."""
        kinds = {envelope.proof for envelope in self.envelopes if envelope}
        if kinds - {"interval"} or any(isinstance(moment, Joint) for moment in self.tail.moments):
            return "numerical"
        return "interval" if kinds else "exact"

    @property
    def statement(self) -> str:
        """The claim in words, with every constraint."""
        facts = "".join(f"\n  {fact}" for fact in wording.constraints(self.tail).values())
        return f"{self.inequality}\nfor every distribution such that\n  {wording.shape(self.tail)}{facts}"

    @property
    def inequality(self) -> str:
        """The claim without its conditions."""
        return f"{wording.quantity(self.payoff, self.tail)} {'<=' if self.sense == 'upper' else '>='} {self.value!r}"

    def verify(self) -> bool:
        """Check the claim from scratch. Returns True, or raises CertificateError."""
        problem = self._problem()
        if (self.domain.start, self.domain.order) != (problem.start, problem.order) or not (
            self.domain.end >= problem.end
        ):
            raise CertificateError("The envelopes were made for another threshold, endpoint or shape.")
        for f, envelope in zip(functions_of(self.payoff, self.tail), self.envelopes, strict=True):
            if envelope is not None:
                for side in filter(None, (envelope.lower, envelope.upper)):
                    _check_form(side, problem)
                if (fresh := check_envelope(f, envelope, self.domain)) is not None:
                    _check_overlap(envelope, fresh, problem)
        dual = [Fraction(y) for y in self.dual]
        distance = find_violation(residual_terms(problem, dual), problem.order, problem.start, problem.end)
        if distance is not None:
            x = self.tail.threshold + self.tail.direction * to_float(distance)
            raise CertificateError(
                f"The dual is not feasible: its residual is not below zero at x = {x:.10g}."
            )
        sign = 1 if self.sense == "upper" else -1
        proved = dual_objective(problem, dual)
        if not sign * self.value >= proved:
            raise CertificateError(
                f"The dual proves the {self.sense} bound {sign * round_up(proved)!r}, not the claimed {self.value!r}."
            )
        return True

    def residual(self, x: ArrayLike) -> Any:
        """The dual residual r, in floats, for the ramp that ends at x. Worst cases live where it is zero."""
        problem = self._problem()
        terms = residual_terms(problem, self.dual)
        table = tabulate([g for _, g in terms], problem.order, problem.start, math.inf, 1.0, 1.0)
        distance = self.tail.direction * (np.asarray(x, dtype=float) - self.tail.threshold)
        values = table.values(*table.locate(np.maximum(distance.ravel(), 0)))
        r = (np.array([to_float(weight) for weight, _ in terms]) @ values).reshape(distance.shape)
        return np.where(distance >= 0, r, np.nan)[()]

    def _problem(self) -> Problem:
        count = sum(len(moment.functions) for moment in self.tail.moments)
        if (len(self.dual), len(self.envelopes)) != (count + 3, count + 1):
            raise CertificateError(
                f"The problem needs {count + 3} multipliers and {count + 1} envelope entries."
            )
        if any(isinstance(y, float) and not math.isfinite(y) for y in self.dual):
            raise CertificateError("The dual has an entry that is not finite.")
        if self.sense not in ("upper", "lower"):
            raise CertificateError("The sense is neither 'upper' nor 'lower'.")
        return moment_problem(self.payoff, self.tail, self.sense, self.envelopes)

    def __repr__(self) -> str:
        return f"<Certificate ({self.proof}): {self.inequality}>"


def _check_overlap(given: Envelope, fresh: Envelope, problem: Problem) -> None:
    """Two sampled envelopes of one function cannot pass each other. Unlike samples, this test misses nothing."""
    either, one = fresh.lower or fresh.upper, problem.rows[MASS].upper
    if either is None or one is None or not problem.order:
        return
    # Another machine's values may differ in their last bits.
    slack = Fraction(1e-14 * max(abs(float(value)) for value in either.points[:8]))
    for below, above in ((fresh.lower, given.upper), (given.lower, fresh.upper)):
        if below is not None and above is not None:
            terms = [(Fraction(1), below), (Fraction(-1), above), (-slack, one)]
            if find_violation(terms, problem.order, problem.start, problem.end) is not None:
                raise CertificateError(
                    "An envelope does not enclose its function: it passes one made afresh."
                )


def _check_form(g: Spline, problem: Problem) -> None:
    if not (
        len(g.breaks) == len(g.pieces) == len(g.units) == len(g.points) > 0
        and g.breaks[0] == problem.start
        and all(before < after for before, after in pairwise(g.breaks))
        and all(unit > 0 for unit in g.units)
        and len(g.offset) <= problem.order
    ):
        raise CertificateError("An envelope is malformed.")
