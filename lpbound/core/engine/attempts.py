"""How the functions of a problem are enclosed: by an interval proof or by sampling, and with how much effort."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lpbound.base.checks import Proof, Sense, sign_of
from lpbound.base.errors import InputError, LpboundError, SolverError, UnboundedError
from lpbound.base.numbers import to_float
from lpbound.core.certificate.formulation import by_ray
from lpbound.core.engine.bracket import Bracket
from lpbound.core.engine.no_bound import solve_or_explain
from lpbound.core.engine.options import Options
from lpbound.core.engine.posed import pose
from lpbound.core.envelope.probes import WORK_PER_EFFORT
from lpbound.core.envelope.types import FIRST_REACH, MOST_EFFORT
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound
from lpbound.wording.bounds import sampled_for_want_of_proof

# A sampled bound may fall short of a proved witness by this share, which is rounding.
_ROUNDING = 1e-12
# An envelope errs by a share of its height. If that is this many times the witness's value, it errs too much.
_TOO_HIGH = 1e3
# Such an envelope is made again, relative to the witness's value, at most this many times.
_RESIZINGS = 3


class Answer(NamedTuple):
    bound: Bound
    #: What it came from, which a similar problem can start from.
    bracket: Bracket


def answer(
    payoff: Payoff, facts: Facts, sense: Sense, options: Options, neighbour: Bracket | None = None
) -> Answer:
    """The bound, with no warning."""
    as_asked = partial(_with_enough_effort, payoff, facts, sense, options, neighbour)
    if options.prove is False or not any(isinstance(f, Formula) for f in (payoff, *moment_functions(facts))):
        return as_asked()
    by_sampling = partial(_with_enough_effort, payoff, facts, sense, replace(options, prove=False), None)
    return _insisting(as_asked, by_sampling) if options.prove else _proved_if_possible(as_asked, by_sampling)


def _insisting(by_proof: Callable[[], Answer], by_sampling: Callable[[], Answer]) -> Answer:
    """The proved bound, or an error that says whether only the proof is lacking."""
    try:
        return by_proof()
    except UnboundedError as error:
        if error.shown:
            raise
    by_sampling()  # if the fault is not the enclosure's, this raises the same error
    raise InputError(
        "Interval arithmetic cannot limit the growth of a formula far out, although its samples suggest a "
        "finite bound. Limit it with clip(..., low, high), give an endpoint, or do without prove."
    )


def _proved_if_possible(by_proof: Callable[[], Answer], by_sampling: Callable[[], Answer]) -> Answer:
    """The proved bound; or a sampled one, with a doubt, where the proof fails or is much looser."""
    try:
        proved = by_proof()
    except (InputError, SolverError, UnboundedError) as error:
        if isinstance(error, UnboundedError) and error.shown:
            raise
        return _doubted(by_sampling(), proved=None)
    # An atom can sit on a single point, which no sample would find.
    has_atoms = proved.bound.tail.order == 0
    if proved.bound.converged or has_atoms or not _has_loose_envelope(proved.bound, "interval"):
        return proved
    try:
        sampled = by_sampling()
    except LpboundError:
        return proved
    if not _improves_on(sampled.bound, proved.bound):
        return proved
    return _doubted(sampled, proved=proved.bound.value)


def _improves_on(sampled: Bound, proved: Bound) -> bool:
    """Whether the sampled bound is much closer to its witness, and is not refuted by the proved bound's witness."""
    sign = sign_of(proved.sense)
    refuted = sign * (proved.witness - sampled.value) > _ROUNDING * abs(sampled.value)
    return not refuted and (sampled.converged or sampled.gap < proved.gap / 2)


def _doubted(sampled: Answer, *, proved: float | None) -> Answer:
    doubts = (sampled_for_want_of_proof(sampled.bound.sense, proved), *sampled.bound.doubts)
    return Answer(replace(sampled.bound, doubts=doubts), sampled.bracket)


def _with_enough_effort(
    payoff: Payoff, facts: Facts, sense: Sense, options: Options, neighbour: Bracket | None
) -> Answer:
    """Where a loose envelope may keep the gap open, it is made again with more effort.

    An interval proof gets more only if it is insisted on, or to carry its cells further out.
    """

    def attempt(effort: int, size: float = math.inf, neighbour: Bracket | None = None) -> Answer:
        posed = pose(payoff, facts, sense, options, effort, size)
        bracket = solve_or_explain(posed, options, neighbour)
        return Answer(posed.bound(bracket), bracket)

    best = attempt(0, neighbour=neighbour)
    for _ in range(_RESIZINGS):
        if best.bound.converged or options.budget.is_spent or not _envelope_is_too_high(best.bound):
            break
        resized = attempt(0, size=abs(best.bound.witness))
        best = min(best, resized, key=lambda found: found.bound.gap)
    refinable: Proof = "interval" if options.prove else "numerical"
    for effort in range(1, MOST_EFFORT + 1):
        work = WORK_PER_EFFORT * sum(e.work for e in best.bound.certificate.envelopes if e)
        if best.bound.converged or not options.budget.affords(work):
            break
        if not (_has_loose_envelope(best.bound, refinable) or (effort == 1 and _stopped_short(best.bound))):
            break
        finer = attempt(effort)
        helped = finer.bound.gap < best.bound.gap / 2
        best = min(best, finer, key=lambda found: found.bound.gap)
        if not helped:
            break
    return best


def _envelope_is_too_high(bound: Bound) -> bool:
    """Whether the payoff's envelope is tight, but only relative to heights where the worst case never goes."""
    envelope = bound.certificate.envelopes[0]
    if (
        envelope is None
        or envelope.proof != "interval"
        or envelope.horizon < bound.certificate.domains[0].end
    ):
        return False
    sides = (side for side in (envelope.lower, envelope.upper) if side is not None)
    height = max((abs(float(piece[0])) for side in sides for piece in side.pieces if piece), default=0.0)
    return 0 < _TOO_HIGH * abs(bound.witness) < height


def _has_loose_envelope(bound: Bound, proof: Proof) -> bool:
    return any(e and e.proof == proof and e.horizon < math.inf for e in bound.certificate.envelopes)


def _stopped_short(bound: Bound) -> bool:
    """Whether the cells of an interval envelope end where they do only for want of effort."""
    certificate = bound.certificate
    return any(
        e.proof == "interval"
        and FIRST_REACH * domain.scale / 2 < to_float(g.breaks[-1]) - domain.start
        and g.growth
        for own, domain in zip(by_ray(certificate.envelopes, bound.tail), certificate.domains, strict=True)
        for e in filter(None, own)
        for g in filter(None, (e.lower, e.upper))
    )
