"""A quantile or a shortfall over an unknown mode or mean. Each cell of the cover has a claim of its own.

A shortfall needs that: the best point t differs from cell to cell, and one t for all would be loose.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from lpbound.base.checks import Sense
from lpbound.base.errors import UnboundedError
from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.engine.options import Options
from lpbound.core.facts.facts import Facts
from lpbound.questions.covering import Question, Reached, find_cover, length_of
from lpbound.questions.level_search import (
    Finding,
    Quantile,
    quantile_at,
    search_quantile,
    search_shortfall,
    shortfall_at,
)
from lpbound.questions.levels import CoveredLevel, LevelCertificate
from lpbound.wording import levels as wording


def covered_quantile(level: Rational, facts: Facts, options: Options) -> Quantile:
    found = Quantile({}, [])
    end: Sense
    for end in ("lower", "upper"):
        with suppress(UnboundedError):
            found.certificates[end], notes = _covered(_OnQuantile(level, facts, end), options)
            found.notes.extend(note for note in notes if note not in found.notes)
    return found


def covered_shortfall(level: Rational, facts: Facts, options: Options) -> Finding:
    """Raises UnboundedError if there is no bound."""
    return _covered(_OnShortfall(level, facts, "upper"), options)


@dataclass
class _OnLevel(Question[Finding]):
    """Its facts are a whole distribution, so points are values of x."""

    level: Rational
    facts: Facts
    sense: Sense

    def tolerance(self, best: Reached[Finding], rtol: float) -> float:
        return rtol * (abs(best.value - float(self.facts.origin)) + length_of(self.facts))


class _OnQuantile(_OnLevel):
    def answer(self, member: Facts, options: Options) -> tuple[Finding, float]:
        found = search_quantile(self.level, member, self._finer(options), [self.sense])
        if not found.certificates:
            raise UnboundedError(shown=False)
        claim = found.certificates[self.sense]
        return Finding(claim, found.notes), float(claim.value)

    def prove(
        self, relaxation: Facts, options: Options, target: float, near: Finding
    ) -> LevelCertificate | None:
        low, high = relaxation.outcomes
        x = min(max(target, low), high)
        if relaxation.integer:
            x = simplest_type(Fraction(math.floor(x) if self.sense == "upper" else math.ceil(x)))
        return quantile_at(self.level, relaxation, self._finer(options), self.sense, x)

    def _finer(self, options: Options) -> Options:
        """The solves are on the probability above x. At a low level, what matters is the little that lies below."""
        return replace(options, rtol=options.rtol * float(self.level))


class _OnShortfall(_OnLevel):
    def answer(self, member: Facts, options: Options) -> tuple[Finding, float]:
        found = search_shortfall(self.level, member, options)
        return found, float(found.certificate.value)

    def prove(self, relaxation: Facts, options: Options, target: float, near: Finding) -> LevelCertificate:
        _, high = relaxation.outcomes
        return shortfall_at(self.level, relaxation, options, high if high <= target else near.certificate.at)


def _covered(question: _OnLevel, options: Options) -> Finding:
    facts = question.facts
    found = find_cover(question, facts, options)
    claim = CoveredLevel.of(facts, found.value, found.cover)
    notes = [wording.worst_value(claim.kind, str(facts.unknown), found.best.at), *found.best.answer.notes]
    notes += [] if found.converged else [wording.LOOSE_STEPS]
    return Finding(claim, list(dict.fromkeys(notes)))
