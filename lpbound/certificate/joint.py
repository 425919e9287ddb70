"""A user's own CVXPY constraints. They alone make the checker call a solver, and the proof numerical."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from lpbound.model.checks import Floats
from lpbound.model.constraints import Joint
from lpbound.model.errors import InfeasibleError, InputError, SolverError

CLARABEL_OPTIONS = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
_PADDING = 1e-9
ASSUMPTION = (
    "The largest value that a Joint constraint allows along the dual comes from a conic solver, "
    f"padded by a relative {_PADDING:g}. The rest of the check is exact."
)


def user_constraints(joint: Joint, moments: Any) -> list[Any]:
    """The user's constraints on a CVXPY vector."""
    import cvxpy as cp

    try:
        given = joint.constraints(moments)
        constraints = [given] if isinstance(given, cp.Constraint) else list(given)
        problem = cp.Problem(cp.Minimize(0), constraints)
    except Exception as error:
        raise InputError(f"The constraints of a Joint failed: {type(error).__name__}: {error}") from error
    if not problem.is_dcp() or problem.is_mixed_integer():
        raise InputError("The constraints of a Joint must be convex under CVXPY's rules (DCP).")
    return constraints


def support(joint: Joint, direction: Floats) -> float:
    """The largest direction · m that the constraints allow, padded upwards; it may be infinite."""
    import cvxpy as cp

    m = cp.Variable(len(direction))
    scale = np.ones(len(direction))
    # The second solve is in the units that the first one found, which makes its tolerances relative.
    for _ in range(2):
        size = np.abs(direction * scale).max()
        objective = cp.Maximize((direction * scale / size) @ m)
        problem = cp.Problem(objective, user_constraints(joint, cp.multiply(scale, m)))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(solver=cp.CLARABEL, **CLARABEL_OPTIONS)
        except cp.SolverError as error:
            raise SolverError(f"The conic solver failed on a Joint constraint: {error}") from error
        if problem.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
            return math.inf
        if problem.status == cp.INFEASIBLE:
            name = joint.name or "joint"
            raise InfeasibleError(f"No vector of moments meets the constraints of {name!r}.", (name,))
        if m.value is None or problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise SolverError(f"The conic solver ended with status {problem.status!r} on a Joint constraint.")
        point = scale * m.value
        scale = np.maximum(np.abs(point), 1e-3 * scale)
    # Short of its tolerances the solver vouches for only about four digits.
    padding = _PADDING if problem.status == cp.OPTIMAL else 1e-4
    return float(direction @ point + padding * (np.abs(direction) @ scale))
