"""The options of a solve, validated. Only here is a back end chosen and imported."""

from __future__ import annotations

from dataclasses import dataclass

from lpbound.base.checks import number, one_of, shown, whole_number
from lpbound.base.errors import InputError
from lpbound.engine.backends.lp import Backend, Lp
from lpbound.engine.reduction import Reduced
from lpbound.model.constraints import Ellipsoid, Joint, Moment
from lpbound.model.tail import TailFacts, require_tail

# Conic solvers stop near 1e-9, and the bound inherits their error several times over.
_LEAST_RTOL = {Moment: 0.0, Ellipsoid: 1e-7, Joint: 1e-6}


@dataclass(frozen=True)
class Options:
    rtol: float
    backend: Backend
    max_rounds: int
    prove: bool
    #: The least share of a row's size at which a low limit is scaled by itself. Below about 1e-8 that helps
    #: where the limit binds, and swamps the other rows where it does not.
    faintest: float = 1e-8


def direct(reduced: Reduced) -> Lp:
    """The back end that talks to HiGHS itself."""
    from lpbound.engine.backends.highs import HighsLp

    return HighsLp(reduced.low, reduced.high)


def options_of(
    tail: TailFacts,
    rtol: float = 1e-9,
    backend: str | None = None,
    solver: str | None = None,
    max_rounds: int = 40,
    prove: bool = False,
) -> Options:
    """Without a `backend`, the fastest that can do the job."""
    conic = not require_tail(tail).linear
    if backend is None:
        backend = "cvxpy" if conic or solver is not None else "highs"
    if not 0 < (rtol := number(rtol, "rtol")) < 1:
        raise InputError(f"rtol must lie strictly between 0 and 1, not {rtol:g}.")
    if not isinstance(prove, bool):
        raise InputError(f"prove must be True or False, not {shown(prove)}.")
    if prove and any(isinstance(moment, Joint) for moment in tail.moments):
        raise InputError("prove does not cover a Joint constraint, whose extent comes from a conic solver.")
    make: Backend = direct
    if one_of(backend, "backend", ("cvxpy", "highs")) == "cvxpy":
        from lpbound.engine.backends.through_cvxpy import CvxpyLp, solver_name

        name = solver_name(solver, conic=conic)
        make = lambda reduced: CvxpyLp(reduced, name)  # noqa: E731
    elif conic or solver is not None:
        raise InputError('backend "highs" takes no solver and no joint constraints. Use backend "cvxpy".')
    rounds = whole_number(max_rounds, "max_rounds", 1, 1000)
    return Options(max([rtol, *(_LEAST_RTOL[type(moment)] for moment in tail.moments)]), make, rounds, prove)
