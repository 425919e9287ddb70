"""How the functions of a question are enclosed: by an interval proof, by sampling, and with how much effort."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lpbound.base.checks import Sense
from lpbound.base.errors import InputError, LpboundError, SolverError, UnboundedError
from lpbound.core.engine.options import Options
from lpbound.core.engine.question import Answer, answer_at
from lpbound.core.engine.warm import WarmStart
from lpbound.core.envelope.types import MOST_EFFORT
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound

# A sampled bound may fall short of a proved witness by this share, which is rounding.
_ROUNDING = 1e-12
# An envelope this many times higher than the witness errs too much for it. It is made again, so often at most.
_DWARFS, _RESIZINGS = 1e3, 3


def answer(
    payoff: Payoff, tail: Facts, sense: Sense, options: Options, near: WarmStart | None = None
) -> Answer:
    """The bound, with no warning."""
    as_asked = partial(_with_enough_effort, payoff, tail, sense, options, near)
    if options.prove is False or not any(isinstance(f, Formula) for f in (payoff, *moment_functions(tail))):
        return as_asked()
    by_sampling = partial(_with_enough_effort, payoff, tail, sense, replace(options, prove=False), None)
    return _insisting(as_asked, by_sampling) if options.prove else _proved_if_possible(as_asked, by_sampling)


def _insisting(by_proof: Callable[[], Answer], by_sampling: Callable[[], Answer]) -> Answer:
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
    try:
        proved = by_proof()
    except (InputError, SolverError, UnboundedError) as error:
        if isinstance(error, UnboundedError) and error.shown:
            raise
        return _doubted(
            by_sampling(), "No interval proof was found. clip(..., low, high) or an endpoint may allow one."
        )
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
    return _doubted(
        sampled, f"An interval proof gives only {proved.bound.value!r}. To insist on one, use prove."
    )


def _improves_on(sampled: Bound, proved: Bound) -> bool:
    """Whether it is much closer to its witness, and is not refuted by the witness of the proved bound."""
    sign = 1 if proved.sense == "upper" else -1
    refuted = sign * (proved.witness - sampled.value) > _ROUNDING * abs(sampled.value)
    return not refuted and (sampled.converged or sampled.gap < proved.gap / 2)


def _doubted(sampled: Answer, reason: str) -> Answer:
    doubt = f"The {sampled.bound.sense} bound rests on sampling a formula. {reason}"
    return replace(sampled, bound=replace(sampled.bound, doubts=(doubt, *sampled.bound.doubts)))


def _with_enough_effort(
    payoff: Payoff, tail: Facts, sense: Sense, options: Options, near: WarmStart | None
) -> Answer:
    """Where a loose envelope may keep the gap open, it is made again with more effort.

    An interval proof gets more only if it is insisted on.
    """
    best = answer_at(0, payoff, tail, sense, options, near)
    for _ in range(_RESIZINGS):
        if best.bound.converged or not _is_dwarfed(best.bound):
            break
        resized = answer_at(0, payoff, tail, sense, options, size=abs(best.bound.witness))
        best = min(best, resized, key=lambda found: found.bound.gap)
    for effort in range(1, MOST_EFFORT + 1):
        if best.bound.converged or not _has_loose_envelope(
            best.bound, "interval" if options.prove else "numerical"
        ):
            break
        finer = answer_at(effort, payoff, tail, sense, options)
        helped = finer.bound.gap < best.bound.gap / 2
        best = min(best, finer, key=lambda found: found.bound.gap)
        if not helped:
            break
    return best


def _is_dwarfed(bound: Bound) -> bool:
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
    return 0 < _DWARFS * abs(bound.witness) < height


def _has_loose_envelope(bound: Bound, proof: str) -> bool:
    return any(e and e.proof == proof and e.horizon < math.inf for e in bound.certificate.envelopes)
