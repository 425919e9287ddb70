"""What the engine asks of an LP back end.

Maximise cost · q over q ≥ 0 with low ≤ A q ≤ high. A column holds its cost, then its entries of A.
The dual y is ∂optimum/∂limit: positive where `high` binds, negative where `low` does.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

from lpbound.base.checks import Floats
from lpbound.core.polynomials.table import Ints

#: HiGHS's tolerances are absolute and stop at 1e-10. Costs and limits of this size make them 1e-13.
MAGNIFY = 1024.0
# The finest tolerance that HiGHS takes, and the coarsest that is of use here.
_FINEST, _COARSEST = 1e-10, 1e-8
# Rounding errors grow with the size of a basis, so past this many rows the tolerance does too.
_FEW_ROWS = 30
# HiGHS's numbers for the two simplex methods.
_DUAL, _PRIMAL = 1, 4
HIGHS_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 100_000,
    # The rows and columns come scaled already.
    "simplex_scale_strategy": 0,
}
# An LP with fewer entries is solved within a fraction of a second.
_FEW_ENTRIES = 20_000
# A longer solve is awaited so many seconds at a time, as an endless wait cannot be interrupted on some systems.
_SECONDS = 0.1

_Result = TypeVar("_Result")


def highs_settings(rows: LpRows) -> dict[str, float]:
    """The options that depend on the LP."""
    tolerance = min(_FINEST * max(len(rows.low) / _FEW_ROWS, 1) ** 2, _COARSEST)
    return {
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": tolerance,
        "simplex_strategy": _PRIMAL if rows.degenerate else _DUAL,
    }


@dataclass(frozen=True)
class LpCoupling:
    """`form` gives CVXPY constraints on the moments of some rows, once they are multiplied by their units."""

    rows: Ints
    units: Floats
    form: Callable[[Any], list[Any]]


@dataclass(frozen=True)
class LpRows:
    low: Floats
    high: Floats
    couplings: Sequence[LpCoupling] = ()
    #: Whether it has what can defeat the dual simplex method: twins, or a ladder of rows that all have the limit 0.
    degenerate: bool = False


class Lp(Protocol):
    def solve(self, columns: Any) -> tuple[Floats, Floats] | None:
        """Add `columns`, dense or sparse, and return q and y; or None if the solver finds no optimum."""


Backend: TypeAlias = Callable[[LpRows], Lp]


def interruptible(run: Callable[[], _Result], *, entries: int) -> _Result:
    """The result of `run`. Python sees no signal while a solver has the thread, so a large LP gets its own."""
    if entries < _FEW_ENTRIES:
        return run()
    outcome: Future[_Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_SECONDS)
    return outcome.result()
