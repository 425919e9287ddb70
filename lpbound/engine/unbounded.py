"""A payoff that could not be bounded: whether its bound is shown to be infinite, and what would help."""

from __future__ import annotations

from fractions import Fraction

from lpbound.base.errors import UnboundedError
from lpbound.certificate.problem import MomentProblem
from lpbound.envelope.types import Envelope
from lpbound.model.numbers import is_finite
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.spline import Spline

# A formula outgrows a polynomial if it is shown to grow faster by this power.
_FASTER = Fraction(1, 64)


def growth_is_shown(
    problem: MomentProblem, h: Payoff, sign: int, envelopes: tuple[Envelope | None, ...]
) -> bool:
    """Whether sign · h is proved to outgrow every function that has a limit on the side to which it grows."""
    if any(envelope and envelope.proof == "numerical" for envelope in envelopes):
        return False
    coupled = {i for coupling in problem.couplings for i in coupling.rows}
    sides: list[Spline | None] = []
    for i, row in enumerate(problem.rows):
        (g,) = row.integrand
        if i in coupled or is_finite(row.high):
            sides.append(g.upper)
        if i in coupled or is_finite(row.low):
            sides.append(g.negated().upper)
    below = problem.objective[0].lower
    if below is None or None in sides:
        return False
    capped = max(g.growth for g in sides if g is not None and g.leading > 0)
    if not isinstance(h, Formula):
        return below.leading > 0 and below.growth > capped
    from lpbound.envelope.interval.asymptotic import HalfLine
    from lpbound.envelope.interval.ranges import precision

    with precision():
        return HalfLine(h, problem.branches[0].start, below.breaks[-1]).outgrows(capped + _FASTER, sign)


def unbounded_error(problem: MomentProblem, *, grows: bool, can_go_far: bool) -> UnboundedError:
    """`can_go_far` is whether some tail that fits was found to have room for mass at any distance."""
    if not problem.branches[0].endless:
        return UnboundedError(
            "The payoff could not be bounded: it grows too large for floats within the tail's range. "
            "Give a nearer endpoint, or limit it with min.",
            shown=False,
        )
    above = problem.objective[0].upper
    remedy = "A moment constraint" + ("" if above is None else f" that caps E[|X|^{above.growth}]")
    if grows and can_go_far:
        return UnboundedError(
            "The bound is infinite: the payoff grows without limit, faster than anything that the constraints "
            f"cap. {remedy}, or an endpoint, would make it finite."
        )
    if grows:
        advice = (
            "It grows faster than anything that is capped, unless the constraints confine X. "
            "Cap a higher moment, or give an endpoint."
        )
    else:
        advice = (
            f"It may grow faster than anything that is capped. {remedy}, or an endpoint, would help. If it is "
            "bounded, say so: with clip(..., low, high) in a formula, or with function(f, bounds=...)."
        )
    return UnboundedError(f"The payoff could not be bounded. {advice}", shown=False)
