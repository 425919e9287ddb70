"""The options of a solve, validated. Only here is a back end chosen and imported."""

from __future__ import annotations

from dataclasses import dataclass

from lpbound.engine.lp import Backend
from lpbound.model.checks import number, one_of, whole_number
from lpbound.model.constraints import Ellipsoid, Joint, Moment
from lpbound.model.errors import InputError
from lpbound.model.tail import Tail, require_tail

# Conic solvers stop near 1e-9, and the bound inherits their error several times over.
_LEAST_RTOL = {Moment: 0.0, Ellipsoid: 1e-7, Joint: 1e-6}


@dataclass(frozen=True)
class Options:
    rtol: float
    backend: Backend
    max_rounds: int


def options_of(tail: Tail, rtol: float, backend: str, solver: str | None, max_rounds: int) -> Options:
    conic = not require_tail(tail).linear
    if not 0 < (rtol := number(rtol, "rtol")) < 1:
        raise InputError(f"rtol must lie strictly between 0 and 1, not {rtol:g}.")
    make: Backend
    if one_of(backend, "backend", ("cvxpy", "highs")) == "cvxpy":
        from lpbound.engine.cvxpy_backend import CvxpyLp, solver_name

        name = solver_name(solver, conic=conic)
        make = lambda reduced: CvxpyLp(reduced, name)  # noqa: E731
    elif conic or solver is not None:
        raise InputError('backend "highs" takes no solver and no joint constraints. Use backend "cvxpy".')
    else:
        from lpbound.engine.highs_backend import HighsLp

        make = lambda reduced: HighsLp(reduced.low, reduced.high)  # noqa: E731
    rounds = whole_number(max_rounds, "max_rounds", 1, 1000)
    return Options(max([rtol, *(_LEAST_RTOL[type(moment)] for moment in tail.moments)]), make, rounds)
