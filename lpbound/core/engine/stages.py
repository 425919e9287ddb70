"""One moment problem from end to end: each stage in turn, until the two proved sides meet.

1. warm: Newton's method from the solution of a similar problem, if there is one.
2. floats: the LP on a growing grid.
3. extended: exchange steps in extended precision, from where floats stopped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from flint import fmpq

from lpbound.base import limits
from lpbound.base.errors import CertificateError, SolverError
from lpbound.base.numbers import to_float
from lpbound.core.certificate.witness import Witness
from lpbound.core.engine.bracket import Bracket, RefutedError, first_feasible
from lpbound.core.engine.extended.exchange import Exchange, Step
from lpbound.core.engine.floats.candidates import in_own_units, lifted_duals, support_of
from lpbound.core.engine.floats.scaling import Scaled, scale
from lpbound.core.engine.floats.search import Search, search
from lpbound.core.engine.floats.tidy import tidy
from lpbound.core.engine.options import Options
from lpbound.core.engine.rows import PassiveRow
from lpbound.core.engine.support import Support, meeting_passive_rows, witnesses
from lpbound.core.engine.tolerance import aim, share_for_floats
from lpbound.core.engine.warm import WarmStart, polish_from, start_from
from lpbound.core.problem import MomentProblem
from lpbound.core.results.bound import Round, Stage

# Of the gap allowed, the search in floats may use the first share, and a tidier tail the second.
_FOR_SEARCH, _FOR_TIDYING = 1 / 4, 1 / 8
# Extended precision goes on to the first of these shares of it, as each further digit takes only two rounds;
# and on to the next share if the proof shows that its estimate of the gap was too hopeful.
_FOR_EXCHANGE = (1e-4, 1e-9, 1e-16)
# An exchange round gains about two bits, and a round in floats many more, so it is allowed this many times as many.
_ROUNDS_FACTOR = 8


@dataclass(frozen=True)
class Settled:
    bracket: Bracket
    #: Makes the first guess for a similar problem, if there is one. Only a sweep pays for that.
    start: Callable[[], WarmStart | None] = lambda: None


def settle(problem: MomentProblem, options: Options, near: WarmStart | None = None) -> Settled:
    """Both sides, as close together as they can be proved. Raises RefutedError or UnboundedError."""
    with np.errstate(all="ignore"):  # whatever floats make of it, the checks decide
        warm = None if near is None else _warm(problem, options, near)
        if warm is not None:
            return warm
        scaled = scale(problem)
        bracket = _bracket_for(scaled)
        last = _in_floats(bracket, scaled, options)
        if _precision_may_help(bracket, options):
            _extend(bracket, scaled, last, options)
    return Settled(bracket, partial(_start_for_next, bracket, scaled))


def _start_for_next(bracket: Bracket, scaled: Scaled) -> WarmStart | None:
    if bracket.inner is None or bracket.outer is None:
        return None
    lift = in_own_units(scaled, scaled.scaling.lift / scaled.unit)
    return start_from(bracket.inner.mixture, bracket.prices, lift, bracket.reach)


def _bracket_for(scaled: Scaled) -> Bracket:
    # An envelope errs by a share of the payoff's height anywhere. An exact problem has no such excuse.
    size = scaled.scaling.near_size if scaled.problem.exact else scaled.scaling.size
    return Bracket(scaled.problem, size=size * scaled.unit, reach=scaled.reach * scaled.problem.scale)


def _record(bracket: Bracket, scaled: Scaled, stage: Stage, rounds: list[tuple[int, float, float]]) -> None:
    for columns, *estimates in rounds:
        value, witness = (
            scaled.unit * estimate if math.isfinite(estimate) else math.nan for estimate in estimates
        )
        bracket.history.append(Round(columns=columns, value=value, witness=witness, stage=stage))


def _warm(problem: MomentProblem, options: Options, near: WarmStart) -> Settled | None:
    polished = polish_from(near, problem)
    if polished is None:
        return None
    # With no size, only a relative gap counts.
    bracket = Bracket(problem, reach=near.reach)
    bracket.offer_duals(polished.duals(), prices=polished.solution.y)
    if bracket.outer is None:
        return None
    _offer_support(bracket, polished.support(), passive=[])
    value, gap = to_float(bracket.outer.value), bracket.gap
    if not gap <= _FOR_SEARCH * options.rtol * abs(value) or polished.may_tie(bracket.outer.residual, value):
        return None
    bracket.history.append(Round(columns=len(near.parts), value=value, witness=value - gap, stage="warm"))
    return Settled(bracket, lambda: polished.solution)


def _in_floats(bracket: Bracket, scaled: Scaled, options: Options) -> Witness | None:
    """Returns the last witness that was tried."""
    found = _search(scaled, options)
    _record(bracket, scaled, "floats", found.history)
    if found.farkas is not None:
        _raise_if_refuted(scaled.problem, lifted_duals(scaled, found.farkas.y, found.farkas.excess))
    if found.dual is None:
        return None
    y = found.dual.y
    bracket.offer_duals(lifted_duals(scaled, y, found.dual.excess), prices=in_own_units(scaled, y))
    tried = None
    if found.atoms is not None:
        slack = _FOR_TIDYING * aim(bracket, options) / scaled.unit
        atoms = tidy(scaled, found.atoms, found.dual, slack)
        tried = _offer_support(bracket, support_of(scaled, atoms, y), scaled.rows.passive)
    if bracket.inner is None and found.vertex is not None:
        # Extended precision needs a basis to start from.
        atoms, y = found.vertex
        tried = _offer_support(bracket, support_of(scaled, atoms.heavier_than(0), y), scaled.rows.passive)
    return tried


def _search(scaled: Scaled, options: Options) -> Search:
    rtol = _FOR_SEARCH * options.rtol
    atol = rtol * share_for_floats(scaled.problem, scaled.scaling.size * scaled.unit) * scaled.scaling.size
    return search(scaled, options.backend, rtol, atol, options.max_rounds)


def _raise_if_refuted(problem: MomentProblem, candidates: Iterable[list[fmpq]]) -> None:
    """Raise RefutedError if one of the candidates proves that the zero payoff has a bound below zero."""
    proved = first_feasible(problem.without_objective(), candidates)
    if proved is not None and proved.value < 0:
        raise RefutedError(proved.dual)


def _offer_support(bracket: Bracket, support: Support, passive: list[PassiveRow]) -> Witness | None:
    """Returns the last witness that was tried."""
    if len(support.contacts) > limits.HELD_ROWS:
        return None
    for witness in witnesses(bracket.problem, support):
        with suppress(CertificateError):
            if bracket.offer_mixture(meeting_passive_rows(bracket.problem, witness, passive)):
                break
    return witness


def _precision_may_help(bracket: Bracket, options: Options) -> bool:
    """It cannot narrow an envelope, and only a conic solver knows a coupling's shape."""
    owed_to_envelopes = 0.0 if bracket.inner is None else bracket.inner.uncertainty
    return not bracket.problem.couplings and bracket.gap - owed_to_envelopes > aim(bracket, options) / 2


def _extend(bracket: Bracket, scaled: Scaled, start: Witness | None, options: Options) -> None:
    if len(scaled.rows.active) > limits.HELD_ROWS:
        return
    exchange = Exchange(scaled)
    if not _take_steps(bracket, exchange, start, options):
        # Where only irrational points fit, the first phase never ends.
        exchange.give_way()
        _take_steps(bracket, exchange, None, options)


def _take_steps(bracket: Bracket, exchange: Exchange, start: Witness | None, options: Options) -> bool:
    """Exchange steps, each proved once its own estimate of the gap is small enough. False if none was feasible."""
    scaled, shares = exchange.scaled, list(_FOR_EXCHANGE)
    unproved: Step | None = None
    with suppress(SolverError):  # the work allowed is used up
        for step in islice(exchange.steps(start), _ROUNDS_FACTOR * options.max_rounds):
            if not step.vertex.feasible:
                _record(bracket, scaled, "extended", [(len(exchange.parts), math.nan, math.nan)])
                if step.value + 2 * step.gap < 0:  # and so still negative once y is raised
                    _raise_if_refuted(bracket.problem, exchange.duals(step))
                continue
            unproved, value, gap = step, to_float(step.value), to_float(step.gap)
            _record(bracket, scaled, "extended", [(len(exchange.parts), value + gap, value)])
            if gap * scaled.unit <= shares[0] * aim(bracket, options, value * scaled.unit):
                _offer_step(bracket, exchange, step)
                unproved, shares = None, shares[1:]
                if not (shares and bracket.problem.exact and _precision_may_help(bracket, options)):
                    break
    if unproved is not None:
        _offer_step(bracket, exchange, unproved)
    return unproved is not None or len(shares) < len(_FOR_EXCHANGE)


def _offer_step(bracket: Bracket, exchange: Exchange, step: Step) -> None:
    prices = [to_float(y) for y in exchange.in_own_units(step.vertex.y)]
    bracket.offer_duals(exchange.duals(step), prices)
    _offer_support(bracket, exchange.support(step), exchange.scaled.rows.passive)
