"""From a dual vector that is nearly feasible to one that the checker accepts."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import numpy as np

from lpbound.base.errors import CertificateError, SolverError
from lpbound.certificate.duality import dual_objective, residual_terms
from lpbound.certificate.residual import find_violation
from lpbound.engine.pricing import Priced
from lpbound.engine.reduction import Reduced


@dataclass(frozen=True)
class Proved:
    """A dual vector that passed the exact check, and the bound that it proves."""

    dual: tuple[Fraction, ...]
    value: Fraction
    #: Distances at which earlier attempts failed the check.
    suspects: tuple[float, ...]


def certify(reduced: Reduced, priced: Priced) -> Proved:
    """Raise y along the lift by its excess and by a margin for rounding, which grows until the check passes."""
    problem, y = reduced.problem, priced.y
    rounding = 2.0**-52 * max(
        float((np.abs(y) @ np.minimum(np.abs(reduced.at_nodes[1:]), 2)).max()), reduced.floor
    )
    # Multipliers such as 0 or 1 are often exactly feasible, and give a bound without rounding noise.
    simple = np.rint(y * 2**20) / 2**20
    plain = [(simple, 0.0, 0.0)] if np.abs(simple - y).max() <= 8 * rounding >= priced.excess else []
    attempts = chain(plain, ((y, priced.excess, rounding * 4.0**i) for i in range(1, 50)))
    outgrown = problem.payoff[1] is not None and problem.payoff[1].growth > reduced.rows.growth
    suspects: list[float] = []
    for base, excess, margin in attempts:
        # Where a falling payoff outgrows w, only a move towards y = 0 lowers r at infinity.
        shrink = 1 - min(margin, 1.0) * outgrown
        dual = reduced.exact_dual(shrink * base + (excess + margin) * reduced.lift)
        try:
            distance = find_violation(
                residual_terms(problem, dual), problem.order, problem.start, problem.end
            )
            if distance is None:
                return Proved(tuple(dual), dual_objective(problem, dual), tuple(suspects))
            if 1e-12 < distance / Fraction(reduced.scale) < 1e9 * reduced.reach:
                suspects.append(float(distance))
        except CertificateError as error:
            raise SolverError(f"The solver's dual vector proves nothing. {error}") from error
    raise SolverError("The solver's dual vector could not be made feasible, so no bound is proved.")
