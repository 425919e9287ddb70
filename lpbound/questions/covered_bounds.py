"""A bound on an expectation or on a ratio, over an unknown mode or mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import InputError, UnboundedError
from lpbound.core.certificate.cover import Claim, CoverCertificate
from lpbound.core.engine.options import Options
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import parts_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, Round
from lpbound.questions.covering import Question, Reached, find_cover, length_of
from lpbound.questions.ratios import ZeroDenominatorError, bound_on_ratio, proof_of_ratio
from lpbound.wording import ratios as wording

# Of a denominator only the sign is wanted, and this tolerance gives it.
_RTOL_OF_SIGN = 0.5
# A bound that may be zero is measured against this share of the quantity's size: if it is exact, and if it is not.
_NEAR_ZERO_IF_EXACT, _NEAR_ZERO = 1e-8, 1e-3
# A payoff's size is its largest value at these many scales from the origin, and at its breaks.
_BULK = np.linspace(-4, 4, 17)


def bound_by_cover(payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
    """With no warning. All but its value is that of the bound at the worst value of the unknown."""
    if isinstance(payoff, Ratio):
        _check_denominator(payoff, facts, replace(options, rtol=_RTOL_OF_SIGN))
    question = _OnRatio(payoff, sense) if isinstance(payoff, Ratio) else _OnPayoff(payoff, sense)
    found = find_cover(question, facts, options)
    worst, value = found.best.answer, float(found.value)
    is_within_rtol = abs(value - worst.witness) <= options.rtol * abs(value)
    history = [Round(columns=cells, value=math.nan, witness=reached) for cells, reached in found.history]
    return replace(
        worst,
        certificate=CoverCertificate.of(facts, value, found.cover, worst.certificate, found.best.at),
        converged=found.converged and (worst.converged or is_within_rtol),
        history=(*history[:-1], replace(history[-1], value=value)),
    )


def _check_denominator(ratio: Ratio, facts: Facts, options: Options) -> None:
    """Raise InputError if it may be negative, or must be zero, whatever the unknown is."""

    def reached(sense: Sense) -> float:
        try:
            return bound_by_cover(ratio.denominator, facts, sense, options).witness
        except UnboundedError:
            return sign_of(sense) * math.inf

    if reached("lower") < 0:
        raise InputError(wording.negative_denominator(ratio.label))
    if reached("upper") <= 0:
        raise InputError(wording.zero_denominator(ratio.label, facts.NOUN))


@dataclass
class _OnPayoff(Question[Bound]):
    payoff: Payoff
    sense: Sense

    @property
    def functions(self) -> Sequence[Payoff]:
        return parts_of(self.payoff)

    def answer(self, member: Facts, options: Options) -> tuple[Bound, float] | None:
        bound = Chain().solve(self.payoff, member, self.sense, options)
        return bound, bound.witness

    def prove(self, relaxation: Facts, options: Options, target: float, near: Bound) -> Claim | None:
        certificate = Chain().solve(self.payoff, relaxation, self.sense, options).certificate
        return replace(certificate, reached=None, witness=None)

    def tolerance(self, best: Reached[Bound], rtol: float) -> float:
        """No splitting closes a gap that one value of the unknown has by itself."""
        near_zero = rtol * self._size(best.answer.tail)
        near_zero *= _NEAR_ZERO_IF_EXACT if best.answer.proof == "exact" else _NEAR_ZERO
        may_be_zero = -near_zero <= sign_of(self.sense) * best.value <= 0
        own_gap = 0.0 if best.answer.converged else best.answer.gap
        return own_gap + (near_zero if may_be_zero else rtol * abs(best.value))

    def _size(self, facts: Facts) -> float:
        return _height(self.payoff, facts)


@dataclass
class _OnRatio(_OnPayoff):
    payoff: Ratio

    def answer(self, member: Facts, options: Options) -> tuple[Bound, float] | None:
        try:
            bound = bound_on_ratio(self.payoff, member, self.sense, options)
        except ZeroDenominatorError:
            return None
        return bound, bound.witness

    def prove(self, relaxation: Facts, options: Options, target: float, near: Bound) -> Claim | None:
        return proof_of_ratio(self.payoff, relaxation, self.sense, options, target)

    def _size(self, facts: Facts) -> float:
        return _height(self.payoff.numerator, facts) / _height(self.payoff.denominator, facts)


def _height(f: Payoff, facts: Facts) -> float:
    x = np.append(float(facts.origin) + length_of(facts) * _BULK, f.breakpoints)
    low, high = map(float, facts.outcomes)
    heights = np.abs(f(np.clip(x, low, high)))
    return float(heights[np.isfinite(heights)].max(initial=0.0)) or 1.0
