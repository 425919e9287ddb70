"""`upper_bound` and `lower_bound`."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lpbound.base.checks import Sense
from lpbound.base.errors import LpboundWarning
from lpbound.core.engine.options import Options, budget_of, options_of
from lpbound.core.facts.decimals import decimal_surprises
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound, warnings_on
from lpbound.wording.bounds import ONLY_IN_LIMIT

if TYPE_CHECKING:
    from lpbound.core.engine.bracket import Bracket


def upper_bound(
    payoff: PayoffLike,
    tail: Facts,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Any,
) -> Bound:
    """The most that E[payoff(X); X in the tail] can be, with both sides proved.

    Parameters
    ----------
    payoff : payoff, formula or callable
    tail : Tail or Family
        What is known. With a family the expectation is over the whole distribution.
    rtol : float
        The relative gap between the bound and its witness to aim for.
    backend : "cvxpy" or "highs"
        For the first pass, in floats. "highs" talks to HiGHS directly: faster, but with no joint constraints.
    solver : str, optional
        Any installed CVXPY solver. By default HiGHS, or Clarabel with joint constraints.
    max_rounds : int
        The most LP solves in floats. Extended precision, if it is needed, gets eight times as many.
    prove : bool, optional
        By default formulas are enclosed in ball arithmetic, and sampled, with a SamplingWarning, only where that
        fails or is loose. True insists on the proof, and False samples.
    **unknown
        Any other option is an InputError that names it.

    Returns
    -------
    Bound
        If its gap is not within `rtol` it is still valid, and comes with a ConvergenceWarning.

    Raises
    ------
    InputError
        If an argument is malformed.
    InfeasibleError
        If no tail fits. It names the facts in conflict.
    UnboundedError
        If the bound is infinite, or the payoff could not be bounded.
    SolverError
        If no bound could be proved, as when the numbers overflow floats.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("4 < x < 5", lb.Tail(threshold=3.1, mass=0.0118, density=0.0199, slope=-0.0355))
    >>> round(bound.value, 5), bound.converged, bound.proof
    (0.00333, True, 'exact')
    """
    options = options_of(
        tail, rtol=rtol, backend=backend, solver=solver, max_rounds=max_rounds, prove=prove, **unknown
    )
    return _with_warnings(solve(as_payoff(payoff), tail, "upper", options))


def lower_bound(
    payoff: PayoffLike,
    tail: Facts,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Any,
) -> Bound:
    """The least that E[payoff(X); X in the tail] can be, with both sides proved.

    Parameters
    ----------
    payoff, tail, rtol, backend, solver, max_rounds, prove, **unknown
        As for `upper_bound`.

    Returns
    -------
    Bound
        If its gap is not within `rtol` it is still valid, and comes with a ConvergenceWarning.

    Raises
    ------
    InputError, InfeasibleError, UnboundedError, SolverError
        As `upper_bound` does.

    Examples
    --------
    >>> import lpbound as lb
    >>> round(lb.lower_bound("x", lb.Tail(threshold=0, mass=1, density=1, slope=-1)).value, 6)
    0.666667
    """
    options = options_of(
        tail, rtol=rtol, backend=backend, solver=solver, max_rounds=max_rounds, prove=prove, **unknown
    )
    return _with_warnings(solve(as_payoff(payoff), tail, "lower", options))


def solve(payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
    """The bound as a question of its own, with no warning: the caller looks at `converged`."""
    if options.budget.spent:
        options = replace(options, budget=budget_of(facts, options.max_rounds))
    with options.budget.with_progress():
        return Chain().solve(payoff, facts, sense, options)


class Chain:
    """Solves one problem after another, each with the last one's solution as its first guess.

    The facts follow each payoff, unless all the proofs are to share `fixed_rows`.
    """

    def __init__(self, *, fixed_rows: bool = False) -> None:
        self._fixed_rows = fixed_rows
        self._last: Bracket | None = None

    def solve(self, payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
        from lpbound.core.engine.attempts import answer  # with it comes python-flint

        if facts.moments and not self._fixed_rows:
            facts = facts.following(payoff)
        neighbour, self._last = self._last, None
        bound, self._last = answer(payoff, facts, sense, options, neighbour)
        return bound


def _with_warnings(bound: Bound) -> Bound:
    for surprise in decimal_surprises(bound.payoff, bound.tail):
        warnings.warn(surprise, LpboundWarning, stacklevel=3)
    for doubt, category in warnings_on(bound).items():
        # A tail whose constraints are met only in a limit has `only_in_limit` alone to say so.
        if doubt is not ONLY_IN_LIMIT or bound.tail.threshold is None:
            warnings.warn(doubt, category, stacklevel=3)
    return bound
