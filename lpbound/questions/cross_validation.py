"""The LP against an analytic solver that shares no numerics with it, or against a claimed bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, TypeAlias, Unpack, overload

import numpy as np

from lpbound.base.checks import Sense, number, one_of, shown, sign_of
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number
from lpbound.core.certificate.formulation import by_ray
from lpbound.core.engine.options import NAMES, SearchOptions, options_of, refuse_unknown
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, at_worst_value
from lpbound.questions.bounds import lower_bound, upper_bound, with_warnings
from lpbound.questions.claims import ClaimCheck, check_claim
from lpbound.questions.closed_form.two_point import FAR, TwoPoint, two_point

Verdict: TypeAlias = Literal["agree", "lp-exceeds", "conflict", "undecided"]

# The other solver may be off by this share of the bound.
_OF_BOUND = 1e-8
# It may also be off by this share of mass × the payoff's height.
_OF_HEIGHT = 1e-11
# A formula has no quadrature in it, and errs only by this share of the payoff where the worst case lives.
_OF_HEIGHT_BY_FORMULA = 1e-14
# If a smaller share of the mass escapes, the problem is on the border between the regimes.
_BARELY_HEAVY = 1e-8


@dataclass(frozen=True)
class Claimed:
    """What a solver that returns a bare number says: that this is the bound itself."""

    value: float
    regime: None = None
    exact: bool = True


@dataclass(frozen=True)
class CrossValidation:
    """The LP's bound beside that of another solver.

    Attributes
    ----------
    lp : Bound
    closed_form : TwoPoint
        Or whatever the other solver returned. If that was a number, this has it as its `value`.
    verdict : str
        "agree"; "lp-exceeds" if a proved tail beats a solver that did not claim to be exact; "conflict" if the
        solver passes the proved bound, or claims to be exact and differs; "undecided" if it lies between two
        proved sides that are too far apart to tell.
    """

    lp: Bound
    closed_form: TwoPoint | Claimed
    verdict: Verdict


@overload
def cross_validate(
    payoff: PayoffLike,
    tail: Facts,
    sense: Sense = ...,
    *,
    claim: Rational,
    bound: Bound | None = ...,
    **options: Unpack[SearchOptions],
) -> ClaimCheck: ...


@overload
def cross_validate(
    payoff: PayoffLike,
    tail: Facts,
    sense: Sense = ...,
    *,
    solver: Callable[[Payoff, Any, Sense], Any] = ...,
    bound: Bound | None = ...,
    **options: Unpack[SearchOptions],
) -> CrossValidation: ...


def cross_validate(
    payoff: PayoffLike,
    tail: Facts,
    sense: Sense = "upper",
    *,
    solver: Callable[[Payoff, Any, Sense], Any] = two_point,
    claim: Rational | None = None,
    bound: Bound | None = None,
    **options: Unpack[SearchOptions],
) -> CrossValidation | ClaimCheck:
    """Hold an analytic solver's value and regime, or a claimed inequality, against the two proved sides of the LP.

    Parameters
    ----------
    payoff : payoff, formula or callable
    tail : Tail or Family
        A family needs a `solver` or a `claim`.
    sense : "upper" or "lower"
    solver : callable
        Takes (payoff, tail, sense), and returns the bound as a number, or something with a `value`, a `regime`
        and `exact`.
    claim : number, optional
        In place of a solver: a bound that is claimed to hold, and need not be sharp.
    bound : Bound, optional
        The LP's result, if you have it already.
    **options
        Those of `upper_bound`, for computing it otherwise.

    Returns
    -------
    CrossValidation or ClaimCheck
        The second for a `claim`.

    Raises
    ------
    InputError
        If an argument is malformed, or the closed form does not cover the problem.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.cross_validate("1 < x < 2", lb.Tail(0, 1, 1, -1)).verdict
    'agree'

    Cantelli's formula, 1/(1 + 2²):

    >>> lb.cross_validate("x >= 2", lb.Family(mean=0, variance=1), solver=lambda *problem: 1 / 5).verdict
    'agree'

    Chebyshev's 1/2² is true for one side too, but not sharp:

    >>> check = lb.cross_validate("x >= 2", lb.Family(mean=0, variance=1), claim=1 / 4)
    >>> check.verdict, round(check.improvement, 6)
    ('valid', 0.05)
    """
    refuse_unknown({name: value for name, value in options.items() if name not in NAMES})
    h, tail, sense = as_quantity(payoff), require_facts(tail), one_of(sense, "sense", ("upper", "lower"))
    if not callable(solver):
        raise InputError(f"solver must be a function of (payoff, tail, sense), not {shown(solver)}.")
    if bound is not None and not (
        isinstance(bound, Bound) and (bound.payoff, bound.tail, bound.sense) == (h, tail, sense)
    ):
        raise InputError("bound must be the Bound of the same payoff, tail and sense.")
    if claim is not None:
        if solver is not two_point:
            raise InputError("Give a claim or a solver, not both.")
        check = check_claim(h, tail, sense, exact_number(claim, "claim"), options_of(tail, **options), bound)
        if bound is None and check.lp is not None:
            return replace(check, lp=with_warnings(check.lp))
        return check
    if solver is two_point and tail.threshold is None:
        raise InputError(
            "The closed form covers only a convex tail. For a Family, give your own formula as solver or claim."
        )
    closed = solver(h, tail, sense)
    if isinstance(closed, Real | Decimal | np.ndarray):
        closed = Claimed(value=number(closed, "What solver returned", infinite=True))
    if not all(hasattr(closed, name) for name in ("value", "regime", "exact")):
        raise InputError(f"solver must return a number, or a value, a regime and exact, not {shown(closed)}.")
    if bound is None:
        bound = upper_bound(h, tail, **options) if sense == "upper" else lower_bound(h, tail, **options)
    return CrossValidation(bound, closed, _verdict(bound, closed))


def _verdict(lp: Bound, closed: TwoPoint | Claimed) -> Verdict:
    """The true extreme lies between the LP's witness and its value, so an exact closed form must too."""
    sign = sign_of(lp.sense)
    size = min(abs(lp.value), abs(lp.witness))
    tolerance = _OF_BOUND * size + _near_zero(at_worst_value(lp), closed, _OF_BOUND * size)
    if not sign * (closed.value - lp.value) <= tolerance:
        return "conflict"
    if sign * (lp.witness - closed.value) > tolerance:
        return "conflict" if closed.exact else "lp-exceeds"
    if not lp.converged:
        return "agree" if lp.gap <= tolerance else "undecided"
    if closed.exact and closed.regime not in (None, lp.regime) and not _borderline(lp, closed):
        return "conflict"
    return "agree"


def _near_zero(lp: Bound, closed: TwoPoint | Claimed, relative: float) -> float:
    """What the other solver may be off by, besides the `relative` part, through rounding the payoff."""
    if isinstance(lp.payoff, Ratio):
        return 0.0
    by_quadrature = _OF_HEIGHT * lp.tail.mass_range[1] * _height(lp)
    if not isinstance(closed, Claimed):
        return by_quadrature
    height = max(np.abs(lp.payoff(lp.worst_case.kinks)).tolist(), default=0.0)
    return min(_OF_HEIGHT_BY_FORMULA * height, relative + by_quadrature)


def _height(lp: Bound) -> float:
    """The size of the payoff where the problem lives, which sets the rounding of a value near zero."""
    points: list[float] = []
    for ray, (envelope, *_) in zip(lp.tail.rays, by_ray(lp.certificate.envelopes, lp.tail), strict=True):
        outwards = ray.view(lp.payoff)
        if isinstance(outwards, Piecewise) and outwards.growth:
            # An unbounded payoff may be huge where no tail that fits has any mass.
            points += lp.worst_case.kinks.tolist()
        else:
            along = [float(ray.start) + lp.worst_case.reach * 2.0**-k for k in range(-1, 20)]
            points += [ray.direction * x for x in (*along, *outwards.breakpoints) if x > ray.start]
        if envelope is not None and envelope.upper is not None:
            # Its cells crowd round any narrow feature.
            points += [ray.direction * float(b) for b in envelope.upper.breaks]
    return max((size for size in abs(lp.payoff(points)).tolist() if size < math.inf), default=0.0)


def _borderline(lp: Bound, closed: TwoPoint | Claimed) -> bool:
    """Whether next to nothing escapes in the heavy answer, or the light one all but escapes."""
    cases = [case for case in (lp.worst_case, getattr(closed, "worst_case", None)) if case is not None]
    for case in cases:
        if case.escaped_mass:
            if case.escaped_mass <= _BARELY_HEAVY * lp.tail.mass_range[1]:
                return True
        elif max(case.lengths, default=0) > FAR * min(each.reach for each in cases):
            return True
    return False
