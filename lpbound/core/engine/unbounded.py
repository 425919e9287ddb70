"""A payoff that could not be bounded: whether its bound is shown to be infinite, and what would help."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq

from lpbound.base.errors import UnboundedError
from lpbound.base.numbers import is_finite
from lpbound.core.certificate.mixture import entry
from lpbound.core.certificate.witness import Escape
from lpbound.core.facts.constraints.ladder import HIGHEST_POWER
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Integrand, MomentProblem, Row

# A formula outgrows a polynomial if it is shown to grow faster by this power.
_FASTER = Fraction(1, 64)
_CANCELLING = (
    "On the whole line a mean or other odd moment caps nothing: far mass on the two sides cancels in it."
)


def growth_is_shown(problem: MomentProblem, b: int, h: Payoff | None, sign: int) -> bool:
    """Whether on branch b the objective is proved to outgrow every function with a limit on the side to which it grows.

    `h` is the payoff as seen on that branch, of which the objective is `sign` times; None if the branch is folded.
    """
    coupled = {i for coupling in problem.couplings for i in coupling.rows}
    sides: list[Spline | None] = []
    for i, row in enumerate(problem.rows):
        g = row.integrand[b]
        if i in coupled or is_finite(row.high):
            sides.append(g.upper)
        if i in coupled or is_finite(row.low):
            sides.append(g.negated().upper)
    below = problem.objective[b].lower
    if below is None or None in sides:
        return False
    capped = max(g.growth for g in sides if g is not None and g.leading > 0)
    if not isinstance(h, Formula):
        return below.leading > 0 and below.growth > capped
    from lpbound.core.envelope.interval.asymptotic import HalfLine
    from lpbound.core.envelope.interval.ranges import precision

    with precision():
        return HalfLine(h, problem.branches[b].start, below.breaks[-1]).outgrows(capped + _FASTER, sign)


def gains_by_cancelling(problem: MomentProblem) -> bool:
    """Whether mass far out on both sides can add to the objective without limit, and nothing to any row."""
    if not (problem.two_sided and problem.exact) or problem.couplings:
        return False
    degree = max(g.upper.growth for g in problem.objective if g.upper is not None)

    def far_out(integrand: Integrand) -> list[fmpq | float]:
        return [entry(integrand, Escape(branch=b, degree=degree)).low for b in (0, 1)]

    rows = [far_out(row.integrand) for row in problem.rows if _has_limit(row)]
    if not degree or any(isinstance(amount, float) for row in rows for amount in row):
        return False
    # The amounts that escape to the right and to the left, which the first row that feels them fixes.
    right, left = next(((abs(on_left), abs(on_right)) for on_right, on_left in rows if on_right), (0, 0))
    *changes, gain = (right * a + left * b for a, b in (*rows, far_out(problem.objective)))  # type: ignore[operator]
    return bool(gain > 0) and not any(changes)


def _has_limit(row: Row) -> bool:
    return is_finite(row.low) or is_finite(row.high)


def unbounded_error(problem: MomentProblem, tail: Facts, *, grows: bool, can_go_far: bool) -> UnboundedError:
    """`can_go_far` is whether some distribution that fits was found to have room for mass at any distance."""
    end = "a bounded support (--support)" if isinstance(tail, Family) else "an endpoint (--endpoint)"
    uppers = [
        g.upper for g, branch in zip(problem.objective, problem.branches, strict=True) if branch.endless
    ]
    if not uppers:
        return UnboundedError(
            "The payoff could not be bounded: it grows too large for floats within the range of X. "
            "Give a shorter range, or limit it with min.",
            shown=False,
        )
    degree = max((g.growth for g in uppers if g is not None), default=0)
    remedy = "A moment constraint" + ("" if None in uppers else f" that caps E[|X|^{degree}]") + " (--moment)"
    if not isinstance(tail, Family) and None not in uppers and degree <= HIGHEST_POWER:
        remedy += f", a tail index above {degree} (TailIndex, --tail-index)"
    hint = f" {_CANCELLING}" if problem.two_sided and degree % 2 else ""
    if grows and can_go_far:
        return UnboundedError(
            "The bound is infinite: the payoff grows without limit, faster than anything that the constraints "
            f"cap.{hint} {remedy}, or {end}, would make it finite."
        )
    if grows:
        advice = (
            "It grows faster than anything that is capped, unless the constraints confine X. "
            f"Cap a higher moment, or give {end}."
        )
    else:
        advice = (
            f"It may grow faster than anything that is capped.{hint} {remedy}, or {end}, would help. If it is "
            "bounded, say so: with clip(..., low, high) in a formula, or with function(f, bounds=...)."
        )
    return UnboundedError(f"The payoff could not be bounded. {advice}", shown=False)
