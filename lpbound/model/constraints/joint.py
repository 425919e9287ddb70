"""A user's own CVXPY constraints. They alone make a check call a solver, and the proof numerical."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from lpbound.base.checks import shown
from lpbound.base.errors import InfeasibleError, InputError, SolverError
from lpbound.model.constraints.protocol import Box, CoupledConstraint, checked_functions, checked_name
from lpbound.model.numbers import Rational, is_finite
from lpbound.model.payoffs.formula import PayoffLike
from lpbound.model.payoffs.payoff import Payoff

# Clarabel is asked for each of these in turn, until it meets one.
_TOLERANCES = (1e-11, 1e-10, 1e-9, 1e-8)
# What it finds is padded by this many times its tolerance.
_PADDING = 10
# A moment that comes out near zero is measured in this share of its former unit.
_LEAST_RESCALING = 1e-3
# A witness may lie this far from the set, as a share of each moment: a tenth of `LEAST_RTOL`.
_NEAR = 1e-7


@dataclass(frozen=True, init=False)
class Joint(CoupledConstraint):
    """Any convex constraints on a vector of moments, written in CVXPY.

    The extent of the set comes from a conic solver, so the proof is "numerical" and cannot be saved.

    Parameters
    ----------
    functions : list of payoffs, formulas or callables
        The vector holds E[f(X); X in the tail] for each of them.
    constraints : callable
        Takes that vector as a CVXPY expression, and returns a list of CVXPY constraints.
    name : str, optional
        What the constraint is called in conflicts.

    Raises
    ------
    InputError
        If `functions` is empty, or `constraints` is not callable.

    Examples
    --------
    >>> import lpbound as lb
    >>> thins = lb.Joint(["x > 1", "x > 2"], lambda m: [m[1] <= 0.25 * m[0]])
    >>> round(lb.upper_bound("x > 2", lb.Tail(0, 1, shape="any", moments=[thins])).value, 5)
    0.25
    """

    functions: tuple[Payoff, ...]
    constraints: Callable[[Any], Any]
    name: str | None

    LEAST_RTOL = 1e-6
    ASSUMPTION = (
        "The largest value that a Joint constraint allows along the dual comes from a conic solver, padded by ten "
        f"times its tolerance, and the witness meets that constraint to {_NEAR:g}. The rest of the check is exact."
    )

    def __init__(
        self, functions: Iterable[PayoffLike], constraints: Callable[[Any], Any], name: str | None = None
    ) -> None:
        if not callable(constraints):
            raise InputError(f"constraints must be a function of the moments, not {shown(constraints)}.")
        vars(self).update(
            functions=checked_functions(functions), constraints=constraints, name=checked_name(name)
        )

    def support(self, y: Sequence[Fraction], possible: Box) -> Rational:
        import cvxpy as cp

        direction = np.array(y, dtype=float)
        m, units = cp.Variable(len(y)), np.ones(len(y))
        # The second solve is in the units that the first one found, which makes its tolerances relative.
        for _ in range(2):
            inside = self.cvxpy_form(cp.multiply(units, m))
            inside += [m[j] >= low / units[j] for j, (low, _) in enumerate(possible) if is_finite(low)]
            inside += [m[j] <= high / units[j] for j, (_, high) in enumerate(possible) if is_finite(high)]
            weights = direction * units
            problem = cp.Problem(cp.Maximize(weights / np.abs(weights).max() @ m), inside)
            tolerance = _solve(problem)
            if problem.status == cp.UNBOUNDED:
                return math.inf
            if problem.status == cp.INFEASIBLE:
                name = self.name or self.default_name
                raise InfeasibleError(f"No vector of moments meets the constraints of {name!r}.", (name,))
            point = units * np.asarray(m.value)
            units = np.maximum(np.abs(point), _LEAST_RESCALING * units)
        return float(direction @ point + _PADDING * tolerance * (np.abs(direction) @ units))

    def contains(self, moments: Sequence[tuple[Fraction, Fraction]]) -> bool:
        import cvxpy as cp

        low, high = np.array(moments, dtype=float).T
        # Each moment moves in proportion to its own size, so that a large one cannot excuse a small one.
        sizes = np.abs([low, high]).max(axis=0)
        units = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
        step = cp.Variable(len(moments))
        problem = cp.Problem(cp.Minimize(cp.norm_inf(step)), self.cvxpy_form(low + cp.multiply(units, step)))
        _solve(problem)
        return bool(problem.value + ((high - low) / units).max() <= _NEAR)

    def cvxpy_form(self, moments: Any) -> list[Any]:
        import cvxpy as cp

        try:
            given = self.constraints(moments)
            constraints = [given] if isinstance(given, cp.Constraint) else list(given)
            problem = cp.Problem(cp.Minimize(0), constraints)
        except Exception as error:
            raise InputError(f"The constraints of a Joint failed: {type(error).__name__}: {error}") from error
        if not problem.is_dcp() or problem.is_mixed_integer():
            raise InputError("The constraints of a Joint must be convex under CVXPY's rules (DCP).")
        return constraints

    def in_words(self, moments: Sequence[str]) -> str:
        return f"({', '.join(moments)}) meets a joint constraint"


def _solve(problem: Any) -> float:
    """Solve as finely as Clarabel can, and return the tolerance that it met."""
    import cvxpy as cp

    for tolerance in _TOLERANCES:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(
                    solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance
                )
        except (cp.SolverError, ValueError):
            continue
        if problem.status in (cp.OPTIMAL, cp.UNBOUNDED, cp.INFEASIBLE):
            return tolerance
    raise SolverError("The conic solver failed on a Joint constraint. Write it with numbers nearer to 1.")
