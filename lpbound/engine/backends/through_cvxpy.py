"""Any solver through CVXPY, with joint constraints where there are some.

Under Maximize, with the expression on the left, `dual_value` of `A q − m == 0` is ∂optimum/∂m,
which is y. Small LPs go through a parametrised problem of fixed width, compiled once a thread.
"""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError, SolverError
from lpbound.certificate.joint import CLARABEL_OPTIONS, user_constraints
from lpbound.engine.backends.highs import HighsLp
from lpbound.engine.backends.lp import HIGHS_EFFORTS, HIGHS_OPTIONS, MAGNIFY
from lpbound.engine.reduction import Reduced
from lpbound.model.constraints import Ellipsoid

# Each solver's settings, from the finest to the most forgiving.
_EFFORTS: dict[str, list[dict[str, Any]]] = {
    "HIGHS": [HIGHS_OPTIONS | effort for effort in HIGHS_EFFORTS],
    "CLARABEL": [CLARABEL_OPTIONS, {}],
    "SCS": [{"eps": 1e-9, "max_iters": 20_000}],
}
# Scaled rows are of order one, so this limit never binds.
_OPEN = 1e9
_WIDTH, _COMPILED_ENTRIES = 96, 8000


def solver_name(solver: object, *, conic: bool) -> str:
    if solver is None:
        return "CLARABEL" if conic else "HIGHS"
    installed = cp.installed_solvers()
    if not isinstance(solver, str) or solver.upper() not in installed:
        raise InputError(f"solver must be one of {', '.join(installed)}, not {shown(solver)}.")
    return solver.upper()


def _lp(q: Any, columns: Any, low: Any, high: Any) -> Any:
    moments = cp.Variable(low.shape, bounds=[low, high])
    return cp.Problem(cp.Maximize(columns[0] @ q), [columns[1:] @ q - moments == 0])


@lru_cache(maxsize=64)
def _compiled(rows: int, width: int, thread: int) -> tuple[Any, ...]:
    """The problem, its variable, and parameters for the columns and the limits. No two threads share one."""
    q, columns = cp.Variable(width, nonneg=True), cp.Parameter((rows + 1, width))
    low, high = cp.Parameter(rows), cp.Parameter(rows)
    return _lp(q, columns, low, high), q, columns, low, high


class CvxpyLp:
    def __init__(self, reduced: Reduced, solver: str) -> None:
        self.reduced, self.solver = reduced, solver
        self.columns = np.zeros((len(reduced.low) + 1, 0))

    def solve(self, columns: Floats) -> tuple[Floats, Floats] | None:
        self.columns = np.hstack((self.columns, columns))
        return (
            self._simplex() if self.solver == "HIGHS" and not self.reduced.problem.groups else self._conic()
        )

    def _simplex(self) -> tuple[Floats, Floats] | None:
        m, n = len(self.reduced.low), self.columns.shape[1]
        width = -(-n // _WIDTH) * _WIDTH
        data = np.zeros((m + 1, width))
        data[:, :n] = self.columns
        data[0] *= MAGNIFY
        ends = MAGNIFY * np.array([self.reduced.low, self.reduced.high]).clip(-_OPEN, _OPEN)
        if data.size <= _COMPILED_ENTRIES:
            problem, q, columns, low, high = _compiled(m, width, threading.get_ident())
            columns.value, low.value, high.value = data, *ends
        else:
            q = cp.Variable(width, nonneg=True)
            problem = _lp(q, data, *ends)
        if not self._run(problem):
            return None
        return q.value[:n] / MAGNIFY, problem.constraints[0].dual_value / MAGNIFY

    def _conic(self) -> tuple[Floats, Floats] | None:
        reduced = self.reduced
        q, m = cp.Variable(self.columns.shape[1], nonneg=True), cp.Variable(len(reduced.low))
        joint = np.array([row.joint for row in reduced.rows.active])
        equal = reduced.low == reduced.high
        link = self.columns[1:] @ q - m == 0
        constraints = [link, m[equal] == reduced.low[equal]] if equal.any() else [link]
        for sign, ends in ((1, reduced.high), (-1, reduced.low)):
            if (has := np.isfinite(ends) & ~joint & ~equal).any():
                constraints.append(sign * m[has] <= sign * ends[has])
        for constraint, positions in reduced.problem.groups:
            own = np.array([i for i, row in enumerate(reduced.rows.active) if row.source in positions])
            moments = cp.multiply(reduced.units[1:][own], m[own])
            if isinstance(constraint, Ellipsoid):
                root = np.linalg.cholesky(np.array(constraint.covariance))
                whitened = np.linalg.inv(root) @ (moments - np.array(constraint.center))
                constraints.append(cp.norm(whitened) <= constraint.radius)
            else:
                constraints += user_constraints(constraint, moments)
        if not self._run(cp.Problem(cp.Maximize(self.columns[0] @ q), constraints)):
            return None
        # An interior-point method spreads weight over every column. A vertex with the same moments has few.
        assert q.value is not None
        spread = np.maximum(q.value, 0)
        reached = self.columns[1:] @ spread
        vertex = HighsLp(
            np.where(joint, reached - 1e-11, reduced.low), np.where(joint, reached + 1e-11, reduced.high)
        )
        crossed = vertex.solve(self.columns)
        y = np.asarray(link.dual_value, dtype=float)
        return (spread if crossed is None else crossed[0]), np.where(np.abs(y) > 1e-11, y, 0.0)

    def _run(self, problem: Any) -> bool:
        """Whether the problem is feasible. An inaccurate solution is welcome: nothing is taken on trust."""
        outcomes = []
        for effort in _EFFORTS.get(self.solver, [{}]):
            try:
                # Unlike `solve`, these steps issue no warning, which could not be silenced safely from threads.
                data, chain, inverse = problem.get_problem_data(self.solver, solver_opts=dict(effort))
                solution = chain.invert(
                    chain.solve_via_data(problem, data, False, False, dict(effort)), inverse
                )
            except (cp.SolverError, ValueError) as error:
                raise SolverError(f"{self.solver} failed: {error}") from error
            if solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                problem.unpack(solution)
                return True
            outcomes.append(solution.status)
            if outcomes.count(cp.INFEASIBLE) == 2:
                break
        if cp.INFEASIBLE in outcomes or cp.INFEASIBLE_INACCURATE in outcomes:
            return False
        raise SolverError(f"{self.solver} ended with status {outcomes[-1]!r}.")
