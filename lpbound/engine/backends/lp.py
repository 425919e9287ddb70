"""What the engine asks of an LP back end.

Maximise cost · q over q ≥ 0 with low ≤ A q ≤ high. A column holds its cost, then its entries of A.
The dual y is ∂optimum/∂limit: positive where `high` binds, negative where `low` does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeAlias

from lpbound.base.checks import Floats
from lpbound.engine.reduction import Reduced

# HiGHS's tolerances are absolute and stop at 1e-10. Costs and limits of this size make them 1e-13.
MAGNIFY = 1024.0
HIGHS_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 100_000,
}
# Tried in turn until one gives an optimum: the first is finer than an ill-conditioned basis can meet.
HIGHS_EFFORTS: list[dict[str, float]] = [
    {
        "primal_feasibility_tolerance": primal,
        "dual_feasibility_tolerance": dual,
        "simplex_scale_strategy": scaling,
    }
    for primal, dual, scaling in ((1e-10, 1e-10, 0), (1e-8, 1e-8, 0), (1e-8, 1e-7, 2), (1e-7, 1e-5, 4))
]


class Lp(Protocol):
    def solve(self, columns: Floats) -> tuple[Floats, Floats] | None:
        """Add `columns` and return q and y, or None if infeasible. Any other outcome is a SolverError."""


Backend: TypeAlias = Callable[[Reduced], Lp]
