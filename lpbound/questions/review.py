"""How an answer is held against the sample that its facts came from. The sample's side is in `data/review.py`."""

from __future__ import annotations

from typing import Protocol

from lpbound.base.numbers import Rational
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound
from lpbound.wording.remark import Remark


class Reviewer(Protocol):
    """Each method gives the doubts that the sample casts on one kind of answer."""

    def on_facts(self, facts: Facts) -> list[Remark]: ...

    def on_bound(self, bound: Bound) -> list[Remark]: ...

    def on_quantile(self, level: Rational, facts: Facts, lower: float, upper: float) -> list[Remark]: ...

    def on_shortfall(self, level: Rational, facts: Facts, value: float) -> list[Remark]: ...


def reviewer_of(facts: object) -> Reviewer | None:
    return getattr(getattr(facts, "source", None), "review", None)
