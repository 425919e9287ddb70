"""From a dual vector that is nearly feasible to one that the checker accepts."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from lpbound.certificate.duality import dual_objective, residual_terms
from lpbound.certificate.residual import find_violation
from lpbound.engine.pricing import Priced
from lpbound.engine.reduction import Reduced
from lpbound.model.errors import CertificateError, SolverError


def certify(reduced: Reduced, priced: Priced) -> tuple[tuple[Fraction, ...], Fraction]:
    """A dual vector that passed the exact check, and the bound that it proves.

    It is raised along the lift by its excess and by a margin for rounding, which grows until the check passes.
    """
    problem, y = reduced.problem, priced.y
    rounding = 2.0**-50 * max(float(np.abs(y).max()), reduced.floor)
    # Multipliers such as 0 or 1 are often exactly feasible, and give a bound without rounding noise.
    simple = np.round(y * 2**20) / 2**20
    attempts = [(simple, 0.0, 0.0)] if np.abs(simple - y).max() <= rounding >= priced.excess else []
    attempts += [(y, priced.excess, rounding * 4.0**i) for i in range(40)]
    outgrown = problem.payoff[1] is not None and problem.payoff[1].growth > reduced.rows.growth
    for base, excess, margin in attempts:
        # Where a falling payoff outgrows w, only a move towards y = 0 lowers r at infinity.
        shrink = 1 - min(margin, 1.0) * outgrown
        dual = reduced.exact_dual(shrink * base + (excess + margin) * reduced.lift)
        try:
            if (
                find_violation(residual_terms(problem, dual), problem.order, problem.start, problem.end)
                is None
            ):
                return tuple(dual), dual_objective(problem, dual)
        except CertificateError as error:
            raise SolverError(f"The solver's dual vector proves nothing. {error}") from error
    raise SolverError("The solver's dual vector could not be made feasible, so no bound is proved.")
