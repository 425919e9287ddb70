"""The options of a solve, validated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias, TypedDict

from lpbound.base.checks import number, one_of, shown, suggestion, whole_number
from lpbound.base.errors import InputError
from lpbound.core.engine.backends.lp import Backend
from lpbound.core.engine.budget import Budget
from lpbound.core.facts.facts import Facts, require_facts

BackendName: TypeAlias = Literal["cvxpy", "highs"]


class SearchOptions(TypedDict, total=False):
    """For `cross_validate`, whose `solver` is something else."""

    rtol: float
    backend: BackendName
    max_rounds: int
    prove: bool | None


class SolverOptions(SearchOptions, total=False):
    """The keywords of `upper_bound`, for the functions that pass them on."""

    solver: str | None


NAMES = tuple(SolverOptions.__annotations__)
_USUAL_ROUNDS, _MOST_ROUNDS = 40, 1000


class _Usual(float):
    """A default that can be told from the same number when a caller gives it."""


USUAL_RTOL: float = _Usual(1e-9)
# A cover needs more cells for each further digit, so by default it aims at this.
_RTOL_OF_COVER = 1e-6


@dataclass(frozen=True)
class Options:
    rtol: float
    backend: Backend
    max_rounds: int
    prove: bool | None
    #: Of the whole question. Unlike the rest, it changes as the work goes on.
    budget: Budget
    #: For a caller that compares the bound with a number of this size: a smaller one needs no more absolute accuracy.
    yardstick: float = 0.0
    #: False for a caller that expects some facts to conflict, and shows no one which.
    names_conflict: bool = True


def options_of(
    facts: Facts,
    /,
    *,
    rtol: float = USUAL_RTOL,
    backend: str | None = None,
    solver: str | None = None,
    max_rounds: int = _USUAL_ROUNDS,
    prove: bool | None = None,
    **unknown: Any,
) -> Options:
    """Without a `backend`, the fastest that can do the job."""
    refuse_unknown(unknown)
    coupled = require_facts(facts).coupled
    rtol = _RTOL_OF_COVER if facts.unknown and isinstance(rtol, _Usual) else float(number(rtol, "rtol"))
    if not 0 < rtol < 1:
        raise InputError(f"rtol must lie strictly between 0 and 1, not {rtol:g}.")
    if prove is not None and not isinstance(prove, bool):
        raise InputError(f"prove must be True, False or None, not {shown(prove)}.")
    if prove and any(constraint.ASSUMPTION for constraint in coupled):
        raise InputError("prove does not cover a Joint constraint, whose extent comes from a conic solver.")
    max_rounds = whole_number(max_rounds, "max_rounds", 1, _MOST_ROUNDS)
    return Options(
        rtol=max([rtol, *(constraint.LEAST_RTOL for constraint in coupled)]),
        backend=_backend(backend, solver, conic=bool(coupled)),
        max_rounds=max_rounds,
        prove=prove,
        budget=budget_of(facts, max_rounds),
    )


def budget_of(facts: Facts, max_rounds: int, bounds: float = 1.0) -> Budget:
    """For a question that takes about the work of so many hard bounds. Asking for more rounds raises it alike."""
    return Budget.for_facts(facts, bounds * max(max_rounds / _USUAL_ROUNDS, 1))


def refuse_unknown(unknown: dict[str, Any], known: tuple[str, ...] = NAMES) -> None:
    """Raise an InputError that names the first of these options, if there is any."""
    for name in unknown:
        advice = suggestion(name, known) or f" The options are {', '.join(known)}."
        raise InputError(f"There is no option {shown(name)}.{advice}")


def _backend(backend: str | None, solver: str | None, *, conic: bool) -> Backend:
    """Each back end is imported only when it is chosen."""
    needs_cvxpy = conic or solver is not None
    if backend is None:
        backend = "cvxpy" if needs_cvxpy else "highs"
    if one_of(backend, "backend", ("cvxpy", "highs")) == "cvxpy":
        from lpbound.core.engine.backends.through_cvxpy import CvxpyLp, solver_name

        return partial(CvxpyLp, solver=solver_name(solver, conic=conic))
    if needs_cvxpy:
        raise InputError('backend "highs" takes no solver and no joint constraints. Use backend "cvxpy".')
    from lpbound.core.engine.backends.highs import HighsLp

    return HighsLp
