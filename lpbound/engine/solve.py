"""`upper_bound` and `lower_bound`."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace

from lpbound.base.checks import Sense, ends
from lpbound.base.errors import ConvergenceWarning, InputError, SolverError, UnboundedError
from lpbound.engine.attempt import attempt
from lpbound.engine.options import Options, options_of
from lpbound.envelope.types import MOST_EFFORT
from lpbound.model.constraints import Moment
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.tail import TailFacts
from lpbound.results.bound import Bound


def upper_bound(
    payoff: PayoffLike,
    tail: TailFacts,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool = False,
) -> Bound:
    """The most that E[payoff(X); X in the tail] can be, with its proof.

    `backend` is "cvxpy", with any installed `solver`, or "highs" to talk to HiGHS directly.
    If the gap is not within `rtol` after `max_rounds`, the bound is still valid, and comes with a
    ConvergenceWarning. With `prove`, formulas are enclosed in ball arithmetic instead of being sampled.
    """
    return _bound(payoff, tail, "upper", options_of(tail, rtol, backend, solver, max_rounds, prove))


def lower_bound(
    payoff: PayoffLike,
    tail: TailFacts,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool = False,
) -> Bound:
    """The least that E[payoff(X); X in the tail] can be. The options are those of `upper_bound`."""
    return _bound(payoff, tail, "lower", options_of(tail, rtol, backend, solver, max_rounds, prove))


def _bound(payoff: PayoffLike, tail: TailFacts, sense: Sense, options: Options) -> Bound:
    bound = solve(as_payoff(payoff), tail, sense, options)
    if not bound.converged:
        caveats = "".join(f" {e.caveat}" for e in bound.certificate.envelopes if e and e.caveat)
        message = f"The {sense} bound {bound.value:.10g} is valid, but may be loose by up to {bound.gap:.2g}."
        warnings.warn(message + caveats, ConvergenceWarning, stacklevel=3)
    return bound


def solve(h: Payoff, tail: TailFacts, sense: Sense, options: Options) -> Bound:
    """The bound, with no warning: the caller looks at `converged`."""
    try:
        bound, options = _first(h, tail, sense, options)
    except UnboundedError:
        if not options.prove:
            raise
        # The fault may be the enclosure's. If it is the problem's, sampling raises the same error.
        attempt(h, tail, sense, replace(options, prove=False), 0)
        raise InputError(
            "Interval arithmetic cannot limit the growth of a formula far out, although its samples suggest a "
            "finite bound. Limit it with clip(..., low, high), give an endpoint, or do without prove."
        ) from None
    for effort in range(1, MOST_EFFORT + 1):
        # A loose envelope can be the cause, and more work moves its horizon out.
        if bound.converged or not any(e and e.horizon < math.inf for e in bound.certificate.envelopes):
            break
        retry = attempt(h, tail, sense, options, effort)
        helped, bound = retry.gap < bound.gap / 2, min(bound, retry, key=lambda b: b.gap)
        if not helped:
            break
    return bound


def _first(h: Payoff, tail: TailFacts, sense: Sense, options: Options) -> tuple[Bound, Options]:
    """The bound at the least effort, under whichever scaling of faint low limits does better."""
    finer = replace(options, faintest=1e-14)
    try:
        found = attempt(h, tail, sense, options, 0), options
    except SolverError:
        return attempt(h, tail, sense, finer, 0), finer
    limits = (tail.mass, tail.density, *(m.value for m in tail.moments if isinstance(m, Moment)))
    if not found[0].converged and any(0 < low < options.faintest * high for low, high in map(ends, limits)):
        with suppress(SolverError):
            return min(found, (attempt(h, tail, sense, finer, 0), finer), key=lambda pair: pair[0].gap)
    return found
