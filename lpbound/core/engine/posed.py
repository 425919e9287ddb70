"""From a payoff and the facts to a moment problem, and from its solution back to a `Bound`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flint import fmpq

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import SolverError
from lpbound.base.numbers import is_finite, round_down, round_up, to_float
from lpbound.base.rationals import fraction
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.domains import domains_of, moment_sizes
from lpbound.core.certificate.formulation import formulate, functions_of, rays_of
from lpbound.core.certificate.measure import entry
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Escape
from lpbound.core.engine.bracket import Bracket, Inner
from lpbound.core.engine.options import Options
from lpbound.core.envelope.cells import ABOVE, BELOW
from lpbound.core.envelope.enclose import enclose_both_sides
from lpbound.core.envelope.far import Enclosed, with_far_sides
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.facts.facts import Facts, moment_limits
from lpbound.core.facts.resolution import check_visible_to_samples
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.problem import MomentProblem
from lpbound.core.results.bound import Bound
from lpbound.core.results.summary import summarise
from lpbound.wording.bounds import MISSED_BY_SAMPLES


@dataclass(frozen=True)
class Posed:
    """What was asked, with its functions enclosed and its moment problem formulated."""

    payoff: Payoff
    facts: Facts
    sense: Sense
    domains: tuple[Domain, ...]
    envelopes: tuple[Envelope | None, ...]
    problem: MomentProblem

    @property
    def doubts(self) -> tuple[str, ...]:
        """Those that the samples of any function give cause for."""
        return tuple(dict.fromkeys(doubt for e in self.envelopes if e for doubt in e.doubts))

    def certificate(self, dual: list[fmpq], value: fmpq, inner: Inner | None = None) -> Certificate:
        """Each side is rounded away from the other. Adding 0.0 turns −0.0 into 0.0."""
        sign = sign_of(self.sense)
        # Only where a proof rests on assumptions can a witness seem to pass the bound.
        reached = None if inner is None else sign * round_down(fraction(min(inner.value, value))) + 0.0
        return Certificate(
            payoff=self.payoff,
            tail=self.facts,
            sense=self.sense,
            value=sign * round_up(fraction(value)) + 0.0,
            dual=tuple(map(fraction, dual)),
            envelopes=self.envelopes,
            domains=self.domains,
            reached=reached,
            witness=None if inner is None else inner.mixture.witness,
        )

    def bound(self, bracket: Bracket) -> Bound:
        """The solution in the user's terms."""
        outer, inner, sign = bracket.outer, bracket.inner, sign_of(self.sense)
        if outer is None:
            raise SolverError(
                "No dual vector passed the check, so no bound is proved. Use units nearer to 1."
            )
        if inner is not None and to_float(inner.value - outer.value) > bracket.aim():
            raise SolverError(MISSED_BY_SAMPLES)
        certificate = self.certificate(outer.dual, outer.value, inner)
        gap = math.inf if certificate.reached is None else abs(certificate.value - certificate.reached)
        prices = zip(self.problem.rows, bracket.prices, strict=True)
        return Bound(
            certificate=certificate,
            witness=-sign * math.inf if certificate.reached is None else certificate.reached,
            converged=bracket.converged(certificate.value, gap),
            worst_case=summarise(self.facts, None if inner is None else inner.mixture, bracket.reach),
            only_in_limit=bracket.only_in_limit,
            escaped_moments={} if inner is None else escaped_moments(inner.mixture),
            shadow_prices={row.name: sign * row.sign * y + 0.0 for row, y in prices if row.fact},
            doubts=self.doubts,
            history=tuple(
                replace(r, value=sign * r.value, witness=sign * r.witness) for r in bracket.history
            ),
        )


def pose(
    payoff: Payoff, facts: Facts, sense: Sense, options: Options, effort: int = 0, size: float = math.inf
) -> Posed:
    """With envelopes of this effort. That of the payoff is accurate relative to `size`."""
    domains, sizes = domains_of(payoff, facts, effort), (size, *moment_sizes(facts))
    functions = functions_of(payoff, facts)
    on_rays = [
        [
            enclose_both_sides(f, domain, prove=options.prove, size=size)
            for f, size in zip(own, sizes, strict=True)
        ]
        for own, domain in zip(functions, domains, strict=True)
    ]
    for branch in facts.branches:
        if branch.endless and any(envelope for own in on_rays for envelope in own):
            _add_far_sides(on_rays, functions, rays_of(branch, facts), facts)
    envelopes = tuple(envelope for own in on_rays for envelope in own)
    options.budget.spend(sum(envelope.work for envelope in envelopes if envelope))
    if any(envelope and envelope.proof == "numerical" for envelope in envelopes):
        check_visible_to_samples(facts)
    return Posed(
        payoff, facts, sense, domains, envelopes, formulate(payoff, facts, sense, envelopes, domains)
    )


def _add_far_sides(
    envelopes: list[list[Envelope | None]],
    functions: list[list[Payoff]],
    rays: list[int],
    facts: Facts,
) -> None:
    """To the envelopes on the rays of one endless branch, in place, if its formulas need them."""
    limits = (zip((BELOW, ABOVE), pair, strict=True) for pair in moment_limits(facts))
    held_back = [(BELOW, ABOVE), *(tuple(sign for sign, end in ends if is_finite(end)) for ends in limits)]
    formulas, degree = {}, 0
    for i in rays:
        for j, (f, envelope) in enumerate(zip(functions[i], envelopes[i], strict=True)):
            if isinstance(f, Formula) and envelope is not None and envelope.proof == "interval":
                formulas[i, j] = Enclosed(f, envelope, facts.rays[i].start, held_back[j])
            elif isinstance(f, Piecewise):
                degree = max(degree, f.degree)
    for (i, j), envelope in zip(formulas, with_far_sides(list(formulas.values()), degree), strict=True):
        envelopes[i][j] = envelope


def escaped_moments(mixture: Mixture) -> dict[str, float]:
    """What each row loses to infinity, where that is anything."""
    lost: dict[str, float] = {}
    for part, weight in zip(mixture.parts, mixture.weights, strict=True):
        for row in mixture.problem.rows if isinstance(part, Escape) and weight else ():
            each = entry(row.integrand, part).high
            if each:
                amount = each if isinstance(each, float) else to_float(each * weight)
                lost[row.name] = lost.get(row.name, 0.0) + amount
    return lost
