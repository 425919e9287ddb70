"""`upper_bound` and `lower_bound`."""

from __future__ import annotations

import math
import warnings

from lpbound.engine.attempt import attempt
from lpbound.engine.options import Options, options_of
from lpbound.envelope.types import MOST_EFFORT
from lpbound.model.checks import Sense
from lpbound.model.errors import ConvergenceWarning
from lpbound.model.formula import PayoffLike, as_payoff
from lpbound.model.tail import Tail
from lpbound.results.bound import Bound


def upper_bound(
    payoff: PayoffLike,
    tail: Tail,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
) -> Bound:
    """The most that E[payoff(X); X in the tail] can be, with its proof.

    `backend` is "cvxpy", with any installed `solver`, or "highs" to talk to HiGHS directly.
    If the gap is not within
    `rtol` after `max_rounds`, the bound is still valid, and comes with a ConvergenceWarning.
    """
    return _bound(payoff, tail, "upper", options_of(tail, rtol, backend, solver, max_rounds))


def lower_bound(
    payoff: PayoffLike,
    tail: Tail,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
) -> Bound:
    """The least that E[payoff(X); X in the tail] can be. The options are those of `upper_bound`."""
    return _bound(payoff, tail, "lower", options_of(tail, rtol, backend, solver, max_rounds))


def _bound(payoff: PayoffLike, tail: Tail, sense: Sense, options: Options) -> Bound:
    h = as_payoff(payoff)
    bound = attempt(h, tail, sense, options, 0)
    for effort in range(1, MOST_EFFORT + 1):
        # A loose envelope can be the cause, and more work moves its horizon out.
        if bound.converged or not any(e and e.horizon < math.inf for e in bound.certificate.envelopes):
            break
        retry = attempt(h, tail, sense, options, effort)
        helped, bound = retry.gap < bound.gap / 2, min(bound, retry, key=lambda b: b.gap)
        if not helped:
            break
    if not bound.converged:
        caveats = "".join(f" {e.caveat}" for e in bound.certificate.envelopes if e and e.caveat)
        message = f"The {sense} bound {bound.value:.10g} is valid, but may be loose by up to {bound.gap:.2g}."
        warnings.warn(message + caveats, ConvergenceWarning, stacklevel=3)
    return bound
