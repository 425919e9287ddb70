"""How close the two sides must come: rtol × (|value| + a share of the objective's size).

The size matters only when the bound is next to zero. docs/method.md lists the shares.
"""

from __future__ import annotations

from bisect import bisect_right

from lpbound.base.numbers import to_float
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Ramp
from lpbound.core.engine.bracket import Bracket
from lpbound.core.engine.options import Options
from lpbound.core.problem import MASS, MomentProblem

_EXACT, _ENCLOSED, _COUPLED = 1e-12, 0.1, 1.0
# An endless oscillation is resolved only so far, and its error falls like the square of that distance.
# This share is of its height times the mass.
_ENDLESS = 5.0
# With exact functions, floats are asked for the first share, and extended precision for the second.
_EXACT_IN_FLOATS, _EXACT_AIM = 1e-4, 1e-15
# The size is only an estimate, which bad scaling inflates. So unless the bound may be zero, the larger
# shares excuse no more of the bound than this.
_MOST_EXCUSED = 1e-3
# The two sides are reported as floats, so nothing is gained beyond this.
_FINEST_RTOL = 1e-16
# An envelope's breaks are floats, so it cannot place the edge of a spike more finely than a few hundred of their steps.
_RESOLUTION = 2.0**-44


def converged(bracket: Bracket, rtol: float, value: float, gap: float) -> bool:
    """Whether the gap between the two rounded sides is within the tolerance."""
    if bracket.inner is None or bracket.outer is None:
        return False
    if gap <= rtol * abs(value):
        return True
    may_be_zero = bracket.inner.value <= 0 <= bracket.outer.value
    if not (bracket.problem.exact or may_be_zero or gap <= _MOST_EXCUSED * abs(value)):
        return False
    near_zero = _share_of_size(bracket.problem, bracket.size) * bracket.size
    return gap <= rtol * (abs(value) + near_zero) + _unresolved(bracket.inner.mixture)


def aim(bracket: Bracket, options: Options, value: float | None = None) -> float:
    """The gap at which the stages stop, for the bracket's own bound or for another `value`."""
    if value is None:
        value = 0.0 if bracket.outer is None else to_float(bracket.outer.value)
    near_zero = _share_of_size(bracket.problem, bracket.size, if_exact=_EXACT_AIM) * bracket.size
    return max(options.rtol, _FINEST_RTOL) * (max(abs(value), options.yardstick) + near_zero)


def share_for_floats(problem: MomentProblem, size: float) -> float:
    return _share_of_size(problem, size, if_exact=_EXACT_IN_FLOATS)


def _share_of_size(problem: MomentProblem, size: float, if_exact: float = _EXACT) -> float:
    share = _COUPLED if problem.couplings else if_exact if problem.exact else _ENCLOSED
    for g in problem.objective:
        if g.upper is not None and g.upper.offset and size:
            height = max(abs(float(value)) for value in g.upper.points)
            share = max(share, _ENDLESS * height * float(problem.rows[MASS].high) / size)
    return share


def _unresolved(mixture: Mixture) -> float:
    """What the resolution of floats leaves open of an enclosed objective under a witness's ramps."""
    problem, total = mixture.problem, 0.0
    for part, mass in zip(mixture.parts, mixture.masses(), strict=True):
        g, branch = problem.objective[part.branch], problem.branches[part.branch]
        if isinstance(part, Ramp) and branch.order and not g.exact and g.upper is not None:
            covered = g.upper.pieces[: bisect_right(g.upper.breaks, branch.start + part.length)]
            total += to_float(mass) * max((abs(float(piece[0])) for piece in covered if piece), default=0.0)
    return _RESOLUTION * total
