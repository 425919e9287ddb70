"""A bound on a ratio of two expectations, and its proof.

If E[f − r g] ≤ 0 for every distribution that fits, then E f / E g ≤ r for those with 0 < E g < ∞. So g becomes a last
row that has no limits, r is its multiplier, and the other rows must prove the bound 0. The witness must have E g > 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from lpbound.base.checks import sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import is_finite, round_down, written
from lpbound.core.certificate.certificate import Certificate, moment_problem
from lpbound.core.certificate.formulation import formulate
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import plain_label
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.problem import MomentProblem, linear_combination

if TYPE_CHECKING:
    from lpbound.core.certificate.mixture import Mixture

#: The position of the denominator among the rows.
DENOMINATOR = -1


@dataclass(frozen=True, repr=False)
class RatioCertificate(Certificate):
    """A `Certificate` whose payoff is a `Ratio`. On each ray, the denominator's envelope comes last."""

    payoff: Ratio

    @cached_property
    def formulated_from(self) -> tuple[Payoff, Facts]:
        return as_one_problem(self.payoff, self.tail)

    @property
    def _multipliers(self) -> tuple[Fraction, ...]:
        return (*self.dual, sign_of(self.sense) * Fraction(self.value))

    def _problem(self) -> MomentProblem:
        return formulate(*self.formulated_from, self.sense, self.envelopes, self.domains)

    def verify(self) -> bool:
        from lpbound.core.certificate.verification import check_bound, check_envelopes

        self._check_form()
        if not is_finite(self.value):
            raise CertificateError("The bound on a ratio must be finite.")
        check_envelopes(*self.formulated_from, self.envelopes, self.domains)
        problem = moment_problem(self)
        try:
            check_bound(with_free_multiplier(problem), self._multipliers, self.sense, 0.0, self.tail.origin)
        except CertificateError as error:
            raise CertificateError(
                f"The numerator less {self.value!r} times the denominator: {error}"
            ) from None
        if self.witness is not None or self.reached is not None:
            self._check_witness(problem)
        return True

    def _check_witness(self, problem: MomentProblem) -> None:
        from lpbound.core.certificate.mixture import Mixture  # with it comes python-flint

        sign = sign_of(self.sense)
        try:
            if self.witness is None or self.reached is None:
                raise CertificateError("it needs both a value and a proof")
            mixture = Mixture(problem, self.witness)
            mixture.check()
            least = least_ratio(mixture)
            if not sign * self.reached <= least:
                raise CertificateError(
                    f"it reaches {sign * round_down(least)!r}, not the claimed {self.reached!r}"
                )
        except CertificateError as error:
            raise CertificateError(f"The {self.sense} bound holds, but not its witness: {error}.") from None

    def proves(self, value: Fraction) -> bool:
        from lpbound.core.certificate.explanation import proves  # with it comes python-flint

        difference = less_denominator(moment_problem(self), sign_of(self.sense) * value)
        return proves(difference, (*self.dual, Fraction(0)), Fraction(0))

    def explain(self) -> str:
        from lpbound.core.certificate.explanation import explain  # with it comes python-flint

        f, facts = self.formulated_from
        r, g = written(self.value), plain_label(self.payoff.denominator)
        difference = replace(f, label=f"({plain_label(f)}) - ({r}) * ({g})")  # type: ignore[type-var]
        problem = less_denominator(moment_problem(self), self._multipliers[DENOMINATOR])
        found = explain(
            problem, self.proof, difference, facts, self.sense, (*self.dual, Fraction(0)), self.witness
        )
        return found.followed_by(
            f"Dividing by {self.tail.quantity(self.payoff.denominator)} gives {self.inequality}."
        )


def as_one_problem(ratio: Ratio, facts: Facts) -> tuple[Payoff, Facts]:
    """The numerator as the payoff, and the facts with the denominator as their last row."""
    return ratio.numerator, facts.observing(ratio.denominator)


def with_free_multiplier(problem: MomentProblem) -> MomentProblem:
    """For the check of a dual vector alone: with limits of 0, the denominator adds nothing to the bound."""
    return problem.with_limits({DENOMINATOR: (0.0, 0.0)})


def less_denominator(problem: MomentProblem, r: Fraction) -> MomentProblem:
    """The problem whose objective is less by r times the denominator. No proof rests on it."""
    pairs = zip(problem.objective, problem.rows[DENOMINATOR].integrand, strict=True)
    return replace(
        problem, objective=tuple(linear_combination([(Fraction(1), h), (-r, g)]) for h, g in pairs)
    )


def least_ratio(mixture: Mixture) -> Fraction:
    """Of the objective to the denominator. Raises CertificateError unless that is surely positive and finite."""
    from lpbound.base.rationals import fraction  # with it comes python-flint

    numerator, _ = mixture.reached()
    low, high = mixture.expect(mixture.problem.rows[DENOMINATOR].integrand)
    if isinstance(low, float) or isinstance(high, float) or not low > 0:
        raise CertificateError("its denominator may be zero or infinite")
    return fraction(min(numerator / low, numerator / high))
