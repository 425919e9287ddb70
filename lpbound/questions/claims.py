"""Whether a claimed inequality is true, and whether it is sharp: the claim against the two proved sides."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from lpbound.base.checks import Sense, sign_of
from lpbound.base.display import Displayed
from lpbound.base.errors import LpboundError, UnboundedError
from lpbound.base.numbers import Rational, round_down
from lpbound.core.engine.options import Options
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, witness_caveats
from lpbound.core.results.worst_case import WorstCase
from lpbound.questions.bounds import solve

ClaimVerdict: TypeAlias = Literal["agree", "valid", "conflict", "undecided"]

# A claim that was computed in floats may fall short by this share, and is not called false for that.
_ROUNDING = 1e-12
# A true claim is sharp if it could be improved by no more than this share.
_SHARP = 1e-9
# A counterexample to a claim on an infinite bound need not be the worst.
_RTOL_OF_COUNTEREXAMPLE = 1e-3


@dataclass(frozen=True)
class ClaimCheck(Displayed):
    """A claimed bound beside the proved one, from `cross_validate` with a `claim`.

    Attributes
    ----------
    payoff, tail, claim, sense
        What was asked.
    verdict : str
        "agree" if the claim is the sharp bound, as far as the two proved sides tell; "valid" if it is true and
        could be improved; "conflict" if it is false; "undecided" if the two proved sides are too far apart to tell.
    is_proved : bool
        Whether the claim itself follows from the bound. One that agrees may lie a hair inside it.
    lp : Bound or None
        None if the true bound is infinite.
    improvement : float
        At least this much could be taken off a valid claim. It is 0 for the other verdicts.
    counterexample : WorstCase or None
        For a false claim, a distribution that fits and breaks it. If it is a limit, its `approximate` is a real one.
    reached : float or None
        What the counterexample reaches.
    """

    payoff: Payoff
    tail: Facts
    claim: Rational
    sense: Sense
    verdict: ClaimVerdict
    lp: Bound | None
    improvement: float = 0.0
    counterexample: WorstCase | None = None
    reached: float | None = None

    @property
    def is_proved(self) -> bool:
        if self.lp is None or self.verdict not in ("agree", "valid"):
            return False
        is_beyond = sign_of(self.sense) * self.claim >= sign_of(self.sense) * self.lp.value
        return is_beyond or self.lp.certificate.proves(Fraction(self.claim))


def check_claim(
    payoff: Payoff, facts: Facts, sense: Sense, claim: Rational, options: Options, bound: Bound | None = None
) -> ClaimCheck:
    """With no warning. `bound` is the LP's result, if that is known."""
    asked, may_solve = (payoff, facts, claim, sense), bound is None
    try:
        bound = bound or solve(payoff, facts, sense, options)
    except UnboundedError as error:
        if not error.shown:
            raise
        beyond = _bound_beyond(payoff, facts, sense, claim, options)
        if beyond is None:
            return ClaimCheck(*asked, "conflict", None)
        return ClaimCheck(*asked, "conflict", None, counterexample=beyond.worst_case, reached=beyond.witness)
    if may_solve and _is_inside_wide_gap(bound, claim) and options.rtol > _SHARP:
        finer = solve(payoff, facts, sense, replace(options, rtol=_SHARP))
        bound = finer if finer.converged or not _is_inside_wide_gap(finer, claim) else bound
    if _breaks(bound, claim):
        return ClaimCheck(*asked, "conflict", bound, counterexample=bound.worst_case, reached=bound.witness)
    sign, rounding = sign_of(sense), _ROUNDING * abs(float(claim))
    spare = round_down(sign * (Fraction(claim) - Fraction(bound.value)))
    if spare > _SHARP * abs(float(claim)):
        return ClaimCheck(*asked, "valid", bound, improvement=spare)
    is_reached = sign * (bound.witness - claim) <= rounding and bound.converged and not bound.only_in_limit
    return ClaimCheck(*asked, "agree" if is_reached else "valid" if spare >= 0 else "undecided", bound)


def _is_inside_wide_gap(bound: Bound, claim: Rational) -> bool:
    """A cover stops at a wider gap than an ordinary bound, and a finer one may then decide."""
    low, high = sorted((bound.witness, bound.value))
    return bool(bound.tail.unknown) and low <= claim <= high and bound.gap > _SHARP * abs(float(claim))


def _breaks(bound: Bound, claim: Rational) -> bool:
    """Whether its witness passes the claim, and is known to meet every fact."""
    passes = sign_of(bound.sense) * (bound.witness - claim) > _ROUNDING * abs(float(claim))
    return passes and math.isfinite(bound.witness) and not bound.only_in_limit and not witness_caveats(bound)


def _bound_beyond(
    payoff: Payoff, facts: Facts, sense: Sense, claim: Rational, options: Options
) -> Bound | None:
    """Where the bound is infinite, one more fact that caps the quantity past the claim gives a worst case to show."""
    cap = float(claim) + sign_of(sense) * max(abs(float(claim)), 1.0)
    f, limit = (
        (payoff.numerator - payoff.denominator * cap, 0.0) if isinstance(payoff, Ratio) else (payoff, cap)
    )
    with suppress(LpboundError):
        capped = facts.with_moments(Moment(f, (None, limit) if sense == "upper" else (limit, None)))
        bound = solve(payoff, capped, sense, replace(options, rtol=_RTOL_OF_COUNTEREXAMPLE))
        return bound if _breaks(bound, claim) else None
    return None
