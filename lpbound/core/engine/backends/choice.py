"""The back ends, each imported only when it is chosen."""

from __future__ import annotations

from functools import partial

from lpbound.core.engine.backends.lp import Backend, Lp, LpRows


def direct(rows: LpRows) -> Lp:
    """The back end that talks to HiGHS itself."""
    from lpbound.core.engine.backends.highs import HighsLp

    return HighsLp(rows.low, rows.high)


def through_cvxpy(solver: object, *, conic: bool) -> Backend:
    """The back end for an installed CVXPY solver, or for the default one."""
    from lpbound.core.engine.backends.through_cvxpy import CvxpyLp, solver_name

    return partial(CvxpyLp, solver=solver_name(solver, conic=conic))
