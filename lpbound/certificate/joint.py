"""A user's own CVXPY constraints. They alone make the checker call a solver, and the proof numerical."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InfeasibleError, InputError, SolverError
from lpbound.certificate.problem import Row
from lpbound.model.constraints import Joint
from lpbound.model.polynomial import evaluate, round_up
from lpbound.model.spline import Spline

CLARABEL_OPTIONS = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
ASSUMPTION = (
    "The largest value that a Joint constraint allows along the dual comes from a conic solver, "
    "padded by ten times its tolerance. The rest of the check is exact."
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


def _range(row: Row) -> tuple[float, float]:
    """Crude limits on a row's moment, from the range of its function and a mass of at most 1."""

    def most(g: Spline | None) -> float:
        if g is None or g.offset or any(c > 0 for c in g.pieces[-1][1:]):
            return math.inf
        widths = [Fraction(after) - Fraction(before) for before, after in pairwise(g.breaks)] + [Fraction(0)]
        tops = [
            evaluate([Fraction(max(c, 0) if j else c) for j, c in enumerate(piece)], width / Fraction(unit))
            for piece, width, unit in zip(g.pieces, widths, g.units, strict=True)
        ]
        return round_up(max(Fraction(0), *tops, *(Fraction(value) for value in g.points)))

    return -most(None if row.lower is None else -row.lower), most(row.upper)


def support(joint: Joint, rows: Sequence[Row], direction: Floats) -> float:
    """The largest direction · m that the constraints allow, padded upwards; it may be infinite."""
    import cvxpy as cp

    m = cp.Variable(len(direction))
    scale = np.ones(len(direction))
    limits = [
        (j, sign, end) for j, row in enumerate(rows) for sign, end in zip((-1, 1), _range(row), strict=True)
    ]
    # The second solve is in the units that the first one found, which makes its tolerances relative.
    for _ in range(2):
        size = np.abs(direction * scale).max()
        objective = cp.Maximize((direction * scale / size) @ m)
        box = [sign * m[j] <= sign * end / scale[j] for j, sign, end in limits if math.isfinite(end)]
        problem = cp.Problem(objective, user_constraints(joint, cp.multiply(scale, m)) + box)
        padding = _solve(problem)
        if problem.status == cp.UNBOUNDED:
            return math.inf
        if problem.status == cp.INFEASIBLE:
            name = joint.name or "joint"
            raise InfeasibleError(f"No vector of moments meets the constraints of {name!r}.", (name,))
        point = scale * np.asarray(m.value)
        scale = np.maximum(np.abs(point), 1e-3 * scale)
    return float(direction @ point + padding * (np.abs(direction) @ scale))


def _solve(problem: Any) -> float:
    """Solve as finely as the solver can, and return the relative padding that covers its error."""
    import cvxpy as cp

    for tolerance in (1e-11, 1e-10, 1e-9, 1e-8):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(solver=cp.CLARABEL, **dict.fromkeys(CLARABEL_OPTIONS, tolerance))
        except cp.SolverError:
            continue
        if problem.status in (cp.OPTIMAL, cp.UNBOUNDED, cp.INFEASIBLE):
            return 10 * tolerance
    raise SolverError("The conic solver failed on a Joint constraint. Write it with numbers nearer to 1.")
