"""From a payoff and a tail to a `Bound`: enclose, formulate, solve, and word the result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from lpbound.base.checks import Sense
from lpbound.base.errors import SolverError, UnboundedError
from lpbound.base.numbers import round_down, round_up, to_float
from lpbound.base.rationals import fraction
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.duality import dual_objective
from lpbound.core.certificate.formulation import by_ray, directions, formulate, functions_of
from lpbound.core.certificate.lengths import domains_of, moment_sizes
from lpbound.core.certificate.mixture import entry
from lpbound.core.certificate.witness import Escape
from lpbound.core.engine.bracket import Bracket, Inner, RefutedError
from lpbound.core.engine.conflict import explain
from lpbound.core.engine.options import Options
from lpbound.core.engine.stages import Settled
from lpbound.core.engine.tolerance import aim, converged
from lpbound.core.engine.unbounded import gains_by_cancelling, growth_is_shown, unbounded_error
from lpbound.core.engine.variants import has_room, solve_problem
from lpbound.core.engine.warm import WarmStart
from lpbound.core.envelope.enclose import enclose_both_sides
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import constant, exceedance
from lpbound.core.problem import MomentProblem
from lpbound.core.results.bound import Bound
from lpbound.core.results.summary import summarise

_ZERO = constant(Fraction(0))


@dataclass(frozen=True)
class Answer:
    bound: Bound
    #: Makes what is to be passed as `near` with a similar question.
    start: Callable[[], WarmStart | None]


@dataclass(frozen=True)
class _Question:
    payoff: Payoff
    tail: Facts
    sense: Sense
    domains: tuple[Domain, ...]
    envelopes: tuple[Envelope | None, ...]
    problem: MomentProblem

    @property
    def sign(self) -> int:
        """The problem maximises the payoff times this."""
        return 1 if self.sense == "upper" else -1

    def certificate(self, dual: list[fmpq], value: fmpq, inner: Inner | None = None) -> Certificate:
        """Each side is rounded away from the other. Adding 0.0 turns −0.0 into 0.0."""
        # Only where a proof rests on assumptions can a witness seem to pass the bound.
        reached = None if inner is None else self.sign * round_down(fraction(min(inner.value, value))) + 0.0
        return Certificate(
            payoff=self.payoff,
            tail=self.tail,
            sense=self.sense,
            value=self.sign * round_up(fraction(value)) + 0.0,
            dual=tuple(map(fraction, dual)),
            envelopes=self.envelopes,
            domains=self.domains,
            reached=reached,
            witness=None if inner is None else inner.mixture.witness,
        )


def answer_at(
    effort: int,
    payoff: Payoff,
    tail: Facts,
    sense: Sense,
    options: Options,
    near: WarmStart | None = None,
    *,
    size: float = math.inf,
) -> Answer:
    """The bound from envelopes of this effort, with no warning. That of the payoff is accurate relative to `size`."""
    question = _pose(payoff, tail, sense, options, effort, size)
    try:
        settled = _settle(question, options, near)
    except UnboundedError:
        raise _why_unbounded(question, options) from None
    return Answer(_bound(question, settled.bracket, options), settled.start)


def _pose(
    payoff: Payoff, tail: Facts, sense: Sense, options: Options, effort: int, size: float = math.inf
) -> _Question:
    functions, sizes = functions_of(payoff, tail), (size, *moment_sizes(tail))
    domains = domains_of(functions, tail, effort)
    envelopes = tuple(
        enclose_both_sides(f, domain, prove=options.prove, size=size)
        for on_ray, domain in zip(functions, domains, strict=True)
        for f, size in zip(on_ray, sizes, strict=True)
    )
    problem = formulate(payoff, tail, sense, envelopes, domains)
    return _Question(
        payoff=payoff, tail=tail, sense=sense, domains=domains, envelopes=envelopes, problem=problem
    )


def _why_unbounded(question: _Question, options: Options) -> UnboundedError:
    """Raises InfeasibleError if no tail fits, as an infinite bound on no tail at all would mislead."""
    problem, tail = question.problem, question.tail
    sampled = any(envelope and envelope.proof == "numerical" for envelope in question.envelopes)
    growing = []
    for b, branch in enumerate(problem.branches):
        if branch.endless and not sampled:
            folded = len(directions(tail)[b]) > 1
            h = None if folded else tail.rays[b].view(question.payoff)
            if growth_is_shown(problem, b, h, question.sign) or gains_by_cancelling(problem):
                growing.append(b)
    can_go_far = _can_go_far(question, growing[0] if growing else 0, options)
    # A tail index makes more moments finite than its rows can show.
    below = problem.objective[0].lower
    if below is not None and any(moment.finite_below > below.growth for moment in tail.moments):
        return UnboundedError(
            "The payoff could not be bounded, though the tail index may keep it finite. An index is used only "
            "for whole powers below it, up to the fourth. Cap a moment that grows as fast, or give an endpoint.",
            shown=False,
        )
    return unbounded_error(problem, tail, grows=bool(growing), can_go_far=can_go_far)


def _can_go_far(question: _Question, position: int, options: Options) -> bool:
    """Whether some distribution that fits has mass past every break on this ray, and room.

    With room it can spare a little for a ramp of any length, at which the payoff outgrows the cost.
    """
    tail, domain = question.tail, question.domains[position]
    functions, start = functions_of(question.payoff, tail)[position], domain.start
    last_break = max((b for f in functions for b in f.breakpoints if b < math.inf), default=start)
    beyond = exceedance(start + 2 * max(last_break - start, domain.scale))
    far = _pose(tail.rays[position].view(beyond), tail, "upper", options, 0)
    inner = _settle(far, options).bracket.inner
    return inner is not None and inner.value > 0 and has_room(inner.mixture)


def _settle(question: _Question, options: Options, near: WarmStart | None = None) -> Settled:
    """Raises InfeasibleError, with the smallest conflict, if no tail fits."""
    try:
        return solve_problem(question.problem, options, near)
    except RefutedError as refuted:
        raise explain(_farkas(question, refuted), lambda part: refute(part, options)) from None


def refute(tail: Facts, options: Options) -> Certificate | None:
    """A proof that the zero payoff has an upper bound below zero, which no tail can meet."""
    question = _pose(_ZERO, tail, "upper", options, 0)
    try:
        solve_problem(question.problem, options)
    except RefutedError as refuted:
        return _farkas(question, refuted)
    return None


def _farkas(question: _Question, refuted: RefutedError) -> Certificate:
    """A refutation as a certificate on the zero payoff."""
    on_rays = by_ray(question.envelopes, question.tail)
    envelopes = tuple(envelope for _, *of_moments in on_rays for envelope in (None, *of_moments))
    empty = replace(question, payoff=_ZERO, sense="upper", envelopes=envelopes)
    return empty.certificate(refuted.dual, dual_objective(question.problem, refuted.dual))


def _bound(question: _Question, bracket: Bracket, options: Options) -> Bound:
    outer, inner, sign = bracket.outer, bracket.inner, question.sign
    if outer is None:
        raise SolverError("No dual vector passed the check, so no bound is proved. Use units nearer to 1.")
    if inner is not None and to_float(inner.value - outer.value) > aim(bracket, options):
        raise SolverError(
            "A tail that fits passes the bound that sampling gave, so the samples missed a feature. "
            "Give the function as a formula, or name its breakpoints."
        )
    certificate = question.certificate(outer.dual, outer.value, inner)
    gap = math.inf if certificate.reached is None else abs(certificate.value - certificate.reached)
    prices = zip(question.problem.rows, bracket.prices, strict=True)
    return Bound(
        certificate=certificate,
        witness=-sign * math.inf if certificate.reached is None else certificate.reached,
        converged=converged(bracket, options.rtol, certificate.value, gap),
        worst_case=summarise(question.tail, None if inner is None else inner.mixture, bracket.reach),
        only_in_limit=bracket.only_in_limit,
        escaped_moments={} if inner is None else _escaped_moments(inner),
        shadow_prices={row.name: sign * row.sign * y + 0.0 for row, y in prices if row.fact},
        doubts=tuple(dict.fromkeys(doubt for e in question.envelopes if e for doubt in e.doubts)),
        history=tuple(replace(r, value=sign * r.value, witness=sign * r.witness) for r in bracket.history),
    )


def _escaped_moments(inner: Inner) -> dict[str, float]:
    """What each row loses to infinity, where that is anything."""
    mixture, lost = inner.mixture, dict[str, float]()
    for part, weight in zip(mixture.parts, mixture.weights, strict=True):
        for row in mixture.problem.rows if isinstance(part, Escape) and weight else ():
            each = entry(row.integrand, part).high
            if each:
                amount = each if isinstance(each, float) else to_float(each * weight)
                lost[row.name] = lost.get(row.name, 0.0) + amount
    return lost
