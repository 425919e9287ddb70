"""A claimed bound, with the dual vector that proves it safe and the witness that proves it sharp."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Floats, Proof, Sense, sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import is_finite, to_float
from lpbound.core.certificate.formulation import formulate
from lpbound.core.certificate.witness import Witness
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.polynomials.table import tabulate
from lpbound.core.problem import MomentProblem

# An end of the range, found in floats, may lie this share too far out.
_LAST_BITS = 1e-14


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that E[payoff(X); X in the tail] is at most (or at least) `value`, and its proof.

    An upper bound below zero on the zero payoff is a Farkas certificate: no tail fits.

    Attributes
    ----------
    payoff, tail, sense
        The problem.
    value : float
        No tail that fits goes beyond it.
    dual : tuple of Fraction
        One multiplier each for mass, density and minus the slope, then one for each function of the tail's
        moments. For a family: one for the total probability, one each for the mean and the variance if they are
        given, and then those of its moments. For a lower bound it is the dual of the upper bound on −payoff.
    envelopes : tuple
        An entry for the payoff and for each of those functions: None for a piecewise polynomial. A family has
        them for the right of its origin, and then for the left.
    reached : float or None
        Some tail that fits, or a limit of such tails, goes at least this far. None if that is not proved.
    witness
        The points and the rows that determine that tail, or None.
    """

    payoff: Payoff
    tail: Facts
    sense: Sense
    value: float
    dual: tuple[Fraction, ...]
    envelopes: tuple[Envelope | None, ...]
    domains: tuple[Domain, ...]
    reached: float | None = None
    witness: Witness | None = None

    @property
    def question(self) -> tuple[Payoff, Sense]:
        """What is bounded, and from which side."""
        return self.payoff, self.sense

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What a numerical proof rests on."""
        found = [text for envelope in self.envelopes if envelope for text in envelope.assumptions]
        found += [constraint.ASSUMPTION for constraint in self.tail.coupled if constraint.ASSUMPTION]
        return tuple(dict.fromkeys(found))

    @property
    def proof(self) -> Proof:
        """The weakest kind of argument that the claim needs."""
        kinds = {envelope.proof for envelope in self.envelopes if envelope}
        if kinds - {"interval"} or any(constraint.ASSUMPTION for constraint in self.tail.coupled):
            return "numerical"
        return "interval" if kinds else "exact"

    @property
    def statement(self) -> str:
        """The claim in words, with every constraint."""
        statement = f"{self.inequality}\n{self.tail.conditions()}"
        if isinstance(self.payoff, Ratio):
            statement += f"\n  {self.tail.quantity(self.payoff.denominator)} is positive and finite."
        return statement

    @property
    def inequality(self) -> str:
        """The claim without its conditions."""
        relation = "<=" if self.sense == "upper" else ">="
        return f"{self.tail.quantity(self.payoff)} {relation} {self.value!r}"

    def verify(self) -> bool:
        """Check the bound, and the witness if there is one, from scratch and with no solver.

        Returns
        -------
        bool
            Always True.

        Raises
        ------
        CertificateError
            If either side is not proved.

        Examples
        --------
        >>> import lpbound as lb
        >>> lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).certificate.verify()
        True
        """
        from lpbound.core.certificate.verification import check_bound, check_envelopes, check_witness

        self._check_form()
        check_envelopes(*self.formulated_from, self.envelopes, self.domains)
        problem = moment_problem(self)
        check_bound(problem, self.dual, self.sense, self.value, self.tail.origin)
        if self.witness is not None or self.reached is not None:
            check_witness(problem, self.witness, self.sense, self.reached)
        return True

    def explain(self) -> str:
        """The inequality that proves the bound, with its multipliers by name and its contact points.

        Returns
        -------
        str
            A notebook typesets it. The multipliers are simple fractions wherever such pass the exact check.

        Examples
        --------
        >>> import lpbound as lb
        >>> chebyshev = lb.upper_bound("abs(x) >= 2", lb.Family(mean=0, variance=1))
        >>> print(chebyshev.certificate.explain())
        For every x:
            (abs(x) >= 2) <= 1/4 * (x^2)
        Each term on the right comes from one fact:
            fact      multiplier  function  its expectation
            variance  1/4         x^2       1
        Taking expectations gives E[abs(x) >= 2] <= 1/4.
        The contact points, where the two sides meet and the worst case lives, are at x = -2, 0, 2.
        The multipliers are exact: this very inequality was checked in rational arithmetic.
        """
        from lpbound.core.certificate.explanation import explain  # with it comes python-flint

        problem = moment_problem(self)
        return explain(problem, self.proof, self.payoff, self.tail, self.sense, self.dual, self.witness)

    def residual(self, x: ArrayLike) -> Any:
        """The dual residual r, in floats. It is never positive, and worst cases live where it is zero.

        Parameters
        ----------
        x : number or array
            Where the ramp ends, or with shape "any" where the atom sits.

        Returns
        -------
        float or array
            NaN where X cannot lie, and so far out that only rates of growth are known. For a symmetric family it is
            the mean of the two sides, and for an integer family only its values at integers matter.

        Examples
        --------
        >>> import lpbound as lb
        >>> markov = lb.upper_bound("x >= 4", lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1)]))
        >>> round(float(markov.certificate.residual(2)), 6)
        -0.5
        """
        problem = moment_problem(self)
        from_origin = np.asarray(x, dtype=float) - float(self.tail.origin)
        r = np.full(from_origin.shape, np.nan)
        for b, branch in enumerate(problem.branches):
            for direction in branch.directions:
                distance = direction * from_origin
                length = branch.length if branch.ranking is None else branch.ranking.edge
                on_branch = (distance >= 0) & (distance <= to_float(length) * (1 + _LAST_BITS))
                r[on_branch] = self._residual_on(problem, b, distance[on_branch])
        return r[()]

    @property
    def formulated_from(self) -> tuple[Payoff, Facts]:
        """The payoff and the facts whose functions the `envelopes` enclose."""
        return self.payoff, self.tail

    @property
    def _multipliers(self) -> tuple[Fraction, ...]:
        """One for each row of the moment problem."""
        return self.dual

    def proves(self, value: Fraction) -> bool:
        """Whether simple fractions near the multipliers prove this value, which may lie a little inside `value`."""
        from lpbound.core.certificate.explanation import proves  # with it comes python-flint

        return proves(moment_problem(self), self.dual, sign_of(self.sense) * value)

    def _residual_on(self, problem: MomentProblem, b: int, distance: Floats) -> Floats:
        terms = [(1.0, problem.objective[b].upper)]
        for y, row in zip(self._multipliers, problem.rows, strict=True):
            if y:
                terms.append((-to_float(y), row.integrand[b].lower if y > 0 else row.integrand[b].upper))
        splines = [g for _, g in terms if g is not None]
        if len(splines) < len(terms):
            raise CertificateError("The dual uses a function that no polynomial bounds.")
        values = tabulate(splines, problem.branches[b].order).at(distance)
        if problem.branches[b].order == 0:
            # The table has each function's limit from beyond a break, and an atom has the value right at it.
            for own, g in zip(values, splines, strict=True):
                at_break = {to_float(x - g.breaks[0]): y for x, y in zip(g.breaks, g.points, strict=True)}
                for i in np.flatnonzero(np.isin(distance, list(at_break))):
                    own[i] = to_float(at_break[distance[i]])
        r: Floats = np.array([weight for weight, _ in terms]) @ values
        return r

    def _check_form(self) -> None:
        _, facts = self.formulated_from
        rows = len(moment_functions(self.tail)) + len(self.tail.own_rows)
        entries = (len(moment_functions(facts)) + 1) * len(facts.rays)
        if len(self.dual) != rows or len(self.envelopes) != entries or len(self.domains) != len(facts.rays):
            raise CertificateError(f"The problem needs {rows} multipliers and {entries} envelope entries.")
        if not all(map(is_finite, self.dual)):
            raise CertificateError("The dual has an entry that is not finite.")
        if self.sense not in ("upper", "lower"):
            raise CertificateError("The sense is neither 'upper' nor 'lower'.")

    def _problem(self) -> MomentProblem:
        return formulate(self.payoff, self.tail, self.sense, self.envelopes, self.domains, by_domination=True)

    def __repr__(self) -> str:
        return f"<Certificate ({self.proof}): {self.inequality}>"


def moment_problem(certificate: Certificate) -> MomentProblem:
    """The problem that a certificate is about, formulated afresh."""
    certificate._check_form()
    return certificate._problem()
