"""A user's own CVXPY constraints. They alone make a check call a solver, and the proof numerical."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InfeasibleError, InputError, SolverError
from lpbound.base.numbers import Rational, is_finite, simplest_type
from lpbound.base.quiet import solve_quietly
from lpbound.core.facts.constraints.constraint import CoupledConstraint, checked_functions, checked_name
from lpbound.core.facts.constraints.linear import LinearPart, linear_part
from lpbound.core.payoffs.formula import PayoffLike
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.problem import Box
from lpbound.wording.bounds import conic_solver

# Clarabel is asked for each of these in turn, until it meets one.
_TOLERANCES = (1e-11, 1e-10, 1e-9, 1e-8)
# What it finds is padded by this many times its tolerance.
_PADDING = 10
# A moment that comes out near zero is measured in this share of its former unit.
_LEAST_RESCALING = 1e-3
# A first solve finds the units, and a second works in them.
_SOLVES = 2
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
    ASSUMPTION = conic_solver(_NEAR)

    def __init__(
        self, functions: Iterable[PayoffLike], constraints: Callable[[Any], Any], name: str | None = None
    ) -> None:
        if not callable(constraints):
            raise InputError(f"constraints must be a function of the moments, not {shown(constraints)}.")
        vars(self).update(
            functions=checked_functions(functions), constraints=constraints, name=checked_name(name)
        )

    def support(self, y: Sequence[Fraction], possible: Box) -> Rational:
        linear = self._linear_part()
        box = linear.box(possible)
        if any(low > high for low, high in box):
            raise self._empty()
        if not linear.is_box:
            return self._conic_support(np.array(y, dtype=float), linear, box)
        corner = [(c, high if c > 0 else low) for c, (low, high) in zip(y, box, strict=True) if c]
        if not all(is_finite(end) for _, end in corner):
            return math.inf
        return simplest_type(sum((c * Fraction(end) for c, end in corner), Fraction(0)))

    def _conic_support(self, direction: Floats, linear: LinearPart, box: Box) -> float:
        import cvxpy as cp

        m, units = cp.Variable(len(box)), linear.typical_sizes(box)
        # Each solve is in the units that the last one found, which makes its tolerances relative.
        for _ in range(_SOLVES):
            inside = self._in_units(m, np.zeros(len(box)), units, linear.within(box))
            weights = direction * units
            problem = cp.Problem(cp.Maximize(weights / np.abs(weights).max() @ m), inside)
            tolerance = _solve(problem)
            if problem.status == cp.UNBOUNDED:
                return math.inf
            if problem.status == cp.INFEASIBLE:
                raise self._empty()
            point = units * np.asarray(m.value)
            size = np.abs(direction) @ np.maximum(np.abs(point), units)
            units = np.maximum(np.abs(point), _LEAST_RESCALING * units)
        return float(direction @ point + _PADDING * tolerance * size)

    def contains(self, moments: Sequence[tuple[Fraction, Fraction]]) -> bool:
        import cvxpy as cp

        linear, near = self._linear_part(), Fraction(_NEAR)
        for (least, most), (floor, cap) in zip(moments, linear.box(self.limits), strict=True):
            if least + near * abs(least) < floor or most - near * abs(most) > cap:
                return False
        if linear.is_box:
            return True
        low, high = np.array(moments, dtype=float).T
        # Each moment moves in proportion to its own size, so that a large one cannot excuse a small one.
        sizes = np.abs([low, high]).max(axis=0)
        units = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
        step = cp.Variable(len(moments))
        problem = cp.Problem(cp.Minimize(cp.norm_inf(step)), self._in_units(step, low, units, linear))
        _solve(problem)
        return bool(problem.value + ((high - low) / units).max() <= _NEAR)

    def _linear_part(self) -> LinearPart:
        import cvxpy as cp

        moments = cp.Variable(len(self.functions))
        return linear_part(self.cvxpy_form(moments), moments)

    def _in_units(self, step: Any, origin: Floats, units: Floats, linear: LinearPart) -> list[Any]:
        """The constraints on the moments origin + units · step, with each linear one scaled to size 1."""
        import cvxpy as cp

        given = self.cvxpy_form(origin + cp.multiply(units, step))
        return [*(given[i] for i in linear.others), *linear.cvxpy_form(step, origin, units)]

    def _empty(self) -> InfeasibleError:
        name = self.name or self.default_name
        return InfeasibleError(f"No vector of moments meets the constraints of {name!r}.", (name,))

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
        settings = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        try:
            with np.errstate(all="ignore"):
                solve_quietly(problem, cp.CLARABEL, settings)
        except (cp.SolverError, ValueError):
            continue
        if problem.status in (cp.OPTIMAL, cp.UNBOUNDED, cp.INFEASIBLE):
            return tolerance
    raise SolverError("The conic solver failed on a Joint constraint. Write it with numbers nearer to 1.")
