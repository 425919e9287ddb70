"""The stages of the search, each of which offers what it finds to the `Bracket`.

1. warm: Newton's method from the solution of a similar problem, if there is one. That is in `warm.py`.
2. floats: the LP on a growing grid.
3. extended: exchange steps in extended precision, from where floats stopped.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
from flint import fmpq

from lpbound.base.errors import SolverError
from lpbound.base.numbers import to_float
from lpbound.core.certificate.witness import Witness
from lpbound.core.engine.bracket import SEARCH_SHARE, Bracket, RefutedError, first_feasible, share_of_size
from lpbound.core.engine.extended.exchange import Exchange, Step, is_affordable
from lpbound.core.engine.floats.candidates import exact_duals, support_of, unscaled
from lpbound.core.engine.floats.interior import interior_witnesses
from lpbound.core.engine.floats.pricing import Priced
from lpbound.core.engine.floats.scaling import Scaled, scale
from lpbound.core.engine.floats.search import Search, search
from lpbound.core.engine.floats.tidy import tidy
from lpbound.core.engine.witnesses import Support, short_of_edges, witnesses
from lpbound.core.results.bound import Round, Stage

# The share of the aim that a plainer worst case may cost.
_FOR_TIDYING = 1 / 8
# With exact functions, floats are asked for this share of the objective's size. Extended precision does the rest.
_EXACT_IN_FLOATS = 1e-4
# An exchange step is checked once its estimate of the gap is the first of these shares of the aim, since further
# digits take only two rounds each. If the check shows that the estimate was too hopeful, the next share applies.
_CHECKED_AT = (1e-4, 1e-9, 1e-16)
# An exchange round gains about two bits, far less than a round in floats. So it gets this multiple of `max_rounds`.
_ROUNDS_FACTOR = 8
# A witness of more atoms than this states its weights, as exact ones would be long and slow to find.
_SMALL_SYSTEM = 40


def search_stages(bracket: Bracket) -> None:
    """Floats, and then extended precision if that may help. Raises RefutedError if no measure fits."""
    with np.errstate(all="ignore"):  # whatever floats make of the problem, the checks decide
        scaled = scale(bracket.growth)
        # An envelope errs by a share of the payoff's height anywhere. An exact problem has no such excuse.
        bracket.size = scaled.unit * (scaled.near_size if bracket.problem.exact else scaled.size)
        bracket.reach = scaled.reach * bracket.problem.scale
        bracket.slater = unscaled(scaled, scaled.slater / scaled.unit)
        last_tried = _in_floats(bracket, scaled)
        if _precision_may_help(bracket) and is_affordable(scaled, bracket.options.budget):
            _in_extended_precision(bracket, Exchange(scaled, bracket.options.budget), last_tried)


def _in_floats(bracket: Bracket, scaled: Scaled) -> Witness | None:
    """Returns the last witness that was tried."""
    options = bracket.options
    rtol = SEARCH_SHARE * options.rtol
    atol = (
        rtol
        * share_of_size(bracket.problem, scaled.size * scaled.unit, if_exact=_EXACT_IN_FLOATS)
        * scaled.size
    )
    found = search(scaled, options, rtol, atol)
    for columns, value, reached in found.history:
        _record(bracket, scaled, "floats", columns, value, reached)
    if found.farkas is not None:
        _raise_if_refuted(bracket, exact_duals(scaled, found.farkas))
    if found.dual is None:
        return None
    bracket.offer_duals(exact_duals(scaled, found.dual), prices=unscaled(scaled, found.dual.y))
    return _offer_witnesses(bracket, scaled, found, found.dual)


def _offer_witnesses(bracket: Bracket, scaled: Scaled, found: Search, dual: Priced) -> Witness | None:
    """Square systems are the plainest, if they are small. Returns the last of them that was tried."""
    tried, costless, atoms = None, scaled.rows.costless, found.atoms
    if atoms is not None:
        atoms = tidy(scaled, atoms, dual, slack=_FOR_TIDYING * bracket.aim() / scaled.unit)
    if atoms is not None and len(atoms.points) <= _SMALL_SYSTEM:
        tried = _offer_support(bracket, scaled, support_of(scaled, atoms, dual.y))
    if bracket.inner is None and found.vertex is not None:
        # Extended precision needs a basis to start from.
        on_grid, y = found.vertex[0].heavier_than(0), found.vertex[1]
        if len(on_grid.points) <= _SMALL_SYSTEM:
            tried = _offer_support(bracket, scaled, support_of(scaled, on_grid, y))
    if (
        atoms is not None
        and not bracket.problem.couplings
        and _falls_short(bracket, found.reached * scaled.unit)
    ):
        with suppress(SolverError):
            bracket.offer_witnesses(interior_witnesses(scaled, atoms, dual.y), costless)
    return tried


def _offer_support(bracket: Bracket, scaled: Scaled, support: Support) -> Witness | None:
    if any(branch.ranking for branch in bracket.problem.branches):
        support = short_of_edges(bracket.problem, support, scaled.rows.escapes)
    return bracket.offer_witnesses(witnesses(bracket.problem, support), scaled.rows.costless)


def _falls_short(bracket: Bracket, reached_in_floats: float) -> bool:
    """Whether the witness so far is clearly worse than the atoms in floats."""
    inner = bracket.inner
    return inner is None or reached_in_floats - to_float(inner.value) - inner.uncertainty > bracket.aim() / 2


def _precision_may_help(bracket: Bracket) -> bool:
    """Precision cannot narrow an envelope, and only a conic solver knows a coupling's shape."""
    owed_to_envelopes = 0.0 if bracket.inner is None else bracket.inner.uncertainty
    return not bracket.problem.couplings and bracket.gap - owed_to_envelopes > bracket.aim() / 2


def _in_extended_precision(bracket: Bracket, exchange: Exchange, start: Witness | None) -> None:
    if not _take_steps(bracket, exchange, start):
        # Where only irrational points fit, the first phase never ends.
        exchange.widen_limits()
        _take_steps(bracket, exchange, None)


def _take_steps(bracket: Bracket, exchange: Exchange, start: Witness | None) -> bool:
    """Exchange steps, each checked once its own estimate of the gap is small enough. False if none was feasible."""
    scaled, shares, any_feasible = exchange.scaled, list(_CHECKED_AT), False
    unchecked: Step | None = None
    with suppress(SolverError):  # the work allowed is used up
        for step in islice(exchange.steps(start), _ROUNDS_FACTOR * bracket.options.max_rounds):
            if not step.vertex.feasible:
                _record(bracket, scaled, "extended", len(exchange.parts), math.nan, math.nan)
                stays_negative_once_raised = step.value + 2 * step.gap < 0
                if stays_negative_once_raised:
                    _raise_if_refuted(bracket, exchange.duals(step))
                continue
            any_feasible, unchecked, value, gap = True, step, to_float(step.value), to_float(step.gap)
            _record(bracket, scaled, "extended", len(exchange.parts), value + gap, value)
            if gap * scaled.unit <= shares[0] * bracket.aim(value * scaled.unit):
                _offer_step(bracket, exchange, step)
                unchecked, shares = None, shares[1:]
                if not (shares and bracket.problem.exact and _precision_may_help(bracket)):
                    break
    if unchecked is not None:
        _offer_step(bracket, exchange, unchecked)
    return any_feasible


def _offer_step(bracket: Bracket, exchange: Exchange, step: Step) -> None:
    prices = [to_float(y) for y in exchange.unscaled(step.vertex.y)]
    bracket.offer_duals(exchange.duals(step), prices)
    _offer_support(bracket, exchange.scaled, exchange.support(step))


def _raise_if_refuted(bracket: Bracket, candidates: Iterable[list[fmpq]]) -> None:
    """Raise RefutedError if one of the candidates proves that the zero payoff has a bound below zero."""
    proved = first_feasible(bracket.problem.without_objective(), candidates, bracket.options.budget)
    if proved is not None and proved.value < 0:
        raise RefutedError(proved.dual)


def _record(bracket: Bracket, scaled: Scaled, stage: Stage, columns: int, *estimates: float) -> None:
    """Add a round to the history, from its scaled estimates of the outer and the inner side."""
    value, witness = (
        scaled.unit * estimate if math.isfinite(estimate) else math.nan for estimate in estimates
    )
    bracket.history.append(Round(columns=columns, value=value, witness=witness, stage=stage))
