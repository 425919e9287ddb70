"""`upper_bound` and `lower_bound`, which pass each kind of question to the loop that answers it."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Never

from lpbound.base.checks import Sense
from lpbound.base.errors import level_of_caller, warn_of
from lpbound.core.engine.options import USUAL_RTOL, BackendName, Options, budget_of, options_of
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.decimals import decimal_surprises
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import parts_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, warnings_on
from lpbound.questions.review import reviewer_of
from lpbound.wording.bounds import ONLY_IN_LIMIT

# The solves for one ratio share a budget, which is that of so many hard bounds.
_HARD_BOUNDS_FOR_RATIO = 3


def upper_bound(
    payoff: PayoffLike,
    tail: Facts,
    *,
    rtol: float = USUAL_RTOL,
    backend: BackendName = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Never,
) -> Bound:
    """The most that E[payoff(X); X in the tail] can be, with both sides proved.

    Parameters
    ----------
    payoff : payoff, formula or callable
        Or a ratio, such as "E[X | X > 50]". Its bound is over the distributions whose denominator is positive.
    tail : Tail or Family
        What is known. With a family the expectation is over the whole distribution.
    rtol : float
        The relative gap to aim for between the bound and its witness.
        Over an unknown mode or mean, the default is 1e-6.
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
        If an argument is malformed; or if a denominator may be negative, is always zero, or reaches outside the tail.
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
    return with_warnings(solve(as_quantity(payoff), tail, "upper", options))


def lower_bound(
    payoff: PayoffLike,
    tail: Facts,
    *,
    rtol: float = USUAL_RTOL,
    backend: BackendName = "cvxpy",
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool | None = None,
    **unknown: Never,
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
    return with_warnings(solve(as_quantity(payoff), tail, "lower", options))


def solve(payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
    """The bound as a question of its own, with no warning: the caller looks at `converged`."""
    if options.budget.spent:
        options = replace(options, budget=budget_of(facts, options.max_rounds))
    with options.budget.with_progress():
        return solve_next(Chain(), payoff, facts, sense, options)


def solve_next(chain: Chain, payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
    """The bound as one of many. If it takes a single solve, that starts from the chain's last."""
    # With these comes python-flint.
    if facts.unknown:
        from lpbound.questions.covered_bounds import bound_by_cover

        return bound_by_cover(payoff, facts, sense, options)
    if isinstance(payoff, Ratio):
        from lpbound.questions.ratios import bound_on_ratio

        budget = budget_of(facts, options.max_rounds, _HARD_BOUNDS_FOR_RATIO)
        with budget.with_progress():
            return bound_on_ratio(payoff, facts, sense, replace(options, budget=budget))
    return chain.solve(payoff, facts, sense, options)


def with_warnings(bound: Bound) -> Bound:
    """The bound, once it has been held against any sample and its warnings have been issued."""
    if reviewer := reviewer_of(bound.tail):
        bound = replace(bound, objections=tuple(reviewer.on_bound(bound)))
    for f in parts_of(bound.payoff):
        warn_of(decimal_surprises(f, bound.tail))
    for doubt, category in warnings_on(bound).items():
        # A tail whose constraints are met only in a limit has `only_in_limit` alone to say so.
        if doubt is not ONLY_IN_LIMIT or bound.tail.threshold is None:
            warnings.warn(doubt, category, stacklevel=level_of_caller())
    return bound
