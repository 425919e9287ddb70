"""Any solver through CVXPY, with couplings where there are some.

Under Maximize, with the expression on the left, `dual_value` of `A q − m == 0` is ∂optimum/∂m,
which is y. Small LPs go through a parametrised problem of fixed width, compiled once a thread.
"""

from __future__ import annotations

import math
import threading
from functools import lru_cache, partial
from typing import Any

import cvxpy as cp
import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.base.quiet import solve_quietly
from lpbound.core.engine.backends.highs import HighsLp
from lpbound.core.engine.backends.lp import HIGHS_OPTIONS, MAGNIFY, LpRows, highs_settings, interruptible

# About the finest that an interior-point method reaches.
_CONIC_TOLERANCE = 1e-11
_SETTINGS: dict[str, dict[str, Any]] = {
    "HIGHS": HIGHS_OPTIONS,
    "CLARABEL": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _CONIC_TOLERANCE),
    "SCS": {"eps": 1e-9, "max_iters": 20_000},
}
# Scaled rows are of order one, so this limit never binds.
_OPEN = 1e9
# Columns are padded to a multiple of this, so that a few compiled problems serve all.
_WIDTH = 96
# Compiling a problem with parameters pays up to this many entries.
_COMPILED_ENTRIES = 8000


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
    def __init__(self, rows: LpRows, solver: str) -> None:
        self.rows, self.solver = rows, solver
        self.columns = np.zeros((len(rows.low) + 1, 0))
        self._kept: HighsLp | None = None

    def solve(self, columns: Any) -> tuple[Floats, Floats] | None:
        if not isinstance(columns, np.ndarray):
            # CVXPY starts every solve afresh, which a sparse LP is too large for. So HiGHS keeps it.
            self._kept = self._kept or HighsLp(self.rows)
            return self._kept.solve(columns)
        self.columns = np.hstack((self.columns, columns))
        try:
            return self._simplex() if self.solver == "HIGHS" and not self.rows.couplings else self._conic()
        except InputError:
            raise
        except (cp.SolverError, ValueError):  # a huge entry, a NaN or an unknown status is a ValueError
            return None

    def _simplex(self) -> tuple[Floats, Floats] | None:
        m, n = len(self.rows.low), self.columns.shape[1]
        width = math.ceil(n / _WIDTH) * _WIDTH
        data = np.zeros((m + 1, width))
        data[:, :n] = self.columns
        data[0] *= MAGNIFY
        lows, highs = MAGNIFY * np.array([self.rows.low, self.rows.high]).clip(-_OPEN, _OPEN)
        if data.size <= _COMPILED_ENTRIES:
            problem, q, columns, low, high = _compiled(m, width, threading.get_ident())
            columns.value, low.value, high.value = data, lows, highs
        else:
            q = cp.Variable(width, nonneg=True)
            problem = _lp(q, data, lows, highs)
        if not self._run(problem):
            return None
        return q.value[:n] / MAGNIFY, problem.constraints[0].dual_value / MAGNIFY

    def _conic(self) -> tuple[Floats, Floats] | None:
        low, high = self.rows.low, self.rows.high
        q, m = cp.Variable(self.columns.shape[1], nonneg=True), cp.Variable(len(low))
        link = self.columns[1:] @ q - m == 0
        constraints, coupled = [link], np.zeros(len(low), dtype=bool)
        for coupling in self.rows.couplings:
            coupled[coupling.rows] = True
            constraints += coupling.form(cp.multiply(coupling.units, m[coupling.rows]))
        equal = (low == high) & ~coupled
        if equal.any():
            constraints.append(m[equal] == low[equal])
        for sign, limits in ((1, high), (-1, low)):
            limited = np.isfinite(limits) & ~coupled & ~equal
            if limited.any():
                constraints.append(sign * m[limited] <= sign * limits[limited])
        if not self._run(cp.Problem(cp.Maximize(self.columns[0] @ q), constraints)):
            return None
        # An interior-point method spreads weight over every column. A vertex with the same moments has few.
        spread = np.maximum(q.value, 0)
        reached = self.columns[1:] @ spread
        # The other rows give way by what the solver misses them by, so that there is such a vertex.
        pinned = (
            np.where(coupled, reached - _CONIC_TOLERANCE, np.minimum(low, reached)),
            np.where(coupled, reached + _CONIC_TOLERANCE, np.maximum(high, reached)),
        )
        vertex = HighsLp(LpRows(*pinned)).solve(self.columns)
        y = np.asarray(link.dual_value, dtype=float)
        return (spread if vertex is None else vertex[0]), np.where(np.abs(y) > _CONIC_TOLERANCE, y, 0.0)

    def _run(self, problem: Any) -> bool:
        """Whether an optimum was found. An inaccurate one is welcome: nothing is taken on trust."""
        settings = _SETTINGS.get(self.solver, {})
        if self.solver == "HIGHS":
            settings = settings | highs_settings(self.rows)
        interruptible(partial(solve_quietly, problem, self.solver, settings), entries=self.columns.size)
        return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
