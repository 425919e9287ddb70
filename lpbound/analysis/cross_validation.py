"""The LP against an analytic solver that shares no numerics with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from lpbound.base.checks import Sense, one_of, shown
from lpbound.base.errors import InputError
from lpbound.closed_form.two_point import FAR, TwoPoint, two_point
from lpbound.engine.solve import lower_bound, upper_bound
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.tail import TailFacts, require_tail
from lpbound.results.bound import Bound

Verdict: TypeAlias = Literal["agree", "lp-exceeds", "conflict"]


@dataclass(frozen=True)
class CrossValidation:
    """Both results. "lp-exceeds" means that the LP goes beyond a closed form that is not exact here."""

    lp: Bound
    closed_form: TwoPoint
    verdict: Verdict


def cross_validate(
    payoff: PayoffLike,
    tail: TailFacts,
    sense: Sense = "upper",
    *,
    solver: Callable[[Payoff, TailFacts, Sense], TwoPoint] = two_point,
    bound: Bound | None = None,
    **options: Any,
) -> CrossValidation:
    """Compare the value and the regime of the LP with those of `solver(payoff, tail, sense)`.

    `bound` is the LP's result, if you have it already; otherwise it is computed with `options`.
    """
    h, tail, sense = as_payoff(payoff), require_tail(tail), one_of(sense, "sense", ("upper", "lower"))
    if not callable(solver):
        raise InputError(f"solver must be a function of (payoff, tail, sense), not {shown(solver)}.")
    if bound is not None and not (
        isinstance(bound, Bound) and (bound.payoff, bound.tail, bound.sense) == (h, tail, sense)
    ):
        raise InputError("bound must be the Bound of the same payoff, tail and sense.")
    closed = solver(h, tail, sense)
    if not all(hasattr(closed, name) for name in ("value", "regime", "exact")):
        raise InputError(f"solver must return a value, a regime and exact, not {shown(closed)}.")
    if bound is None:
        bound = (upper_bound if sense == "upper" else lower_bound)(h, tail, **options)
    return CrossValidation(bound, closed, _verdict(bound, closed))


def _verdict(lp: Bound, closed: TwoPoint) -> Verdict:
    """The true extreme lies between the LP's witness and its value, so an exact closed form must too."""
    sign = 1 if lp.sense == "upper" else -1
    tolerance = 1e-8 * abs(lp.witness) + 1e-11 * lp.tail.mass_range[1] * _height(lp)
    if not sign * (closed.value - lp.value) <= tolerance:
        return "conflict"
    if sign * (lp.witness - closed.value) > tolerance:
        return "conflict" if closed.exact else "lp-exceeds"
    if closed.exact and lp.converged and closed.regime != lp.regime and not _borderline(lp, closed):
        return "conflict"
    return "agree"


def _height(lp: Bound) -> float:
    """The size of the payoff where the problem lives, which sets the rounding of a value near zero."""
    tail = lp.tail
    distances = [lp.worst_case.reach * 2.0**-k for k in range(-1, 20)]
    points = [tail.threshold + tail.direction * t for t in distances]
    points += [b for b in lp.payoff.breakpoints if tail.direction * (b - tail.threshold) > 0]
    if (envelope := lp.certificate.envelopes[0]) and envelope.upper:
        # Its cells crowd round any narrow feature.
        points += [tail.direction * float(b) for b in envelope.upper.breaks]
    return max((size for size in abs(lp.payoff(points)).tolist() if size < float("inf")), default=0.0)


def _borderline(lp: Bound, closed: TwoPoint) -> bool:
    """Whether next to nothing escapes in the heavy answer, or the light one all but escapes."""
    cases = [case for case in (lp.worst_case, getattr(closed, "worst_case", None)) if case is not None]
    for case in cases:
        if case.escaped_mass:
            if case.escaped_mass <= 1e-8 * lp.tail.mass_range[1]:
                return True
        elif max(case.lengths, default=0) > FAR * min(each.reach for each in cases):
            return True
    return False
