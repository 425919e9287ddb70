"""What an assumed tail index changes: the same questions, answered without it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from lpbound.answers.findings import Findings, LevelAnswer, PayoffAnswer
from lpbound.answers.lines import Line, lines_of
from lpbound.base.errors import LpboundError, UnboundedError
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.questions.bounds import solve
from lpbound.questions.quantiles import quantile_bounds, shortfall_bound


def without_index(facts: Facts) -> Facts | None:
    """None if no index is assumed. The sample's limits stay, but answers are not held against the sample again."""
    others = tuple(fact for fact in facts.moments if not isinstance(fact, TailIndex))
    if len(others) == len(facts.moments):
        return None
    return replace(facts, moments=others, source=None)  # type: ignore[type-var]


def lines_without_index(findings: Findings) -> dict[str, Line]:
    """For each line that is a bound, by its quantity. There are none with no index, or if a solve fails."""
    facts = without_index(findings.facts)
    if facts is None:
        return {}
    try:
        payoffs = tuple(_on_payoff(answer, facts) for answer in findings.payoffs)
        tower = findings.tower and _on_payoff(findings.tower, facts)
        levels = tuple(_on_level(answer, facts) for answer in findings.levels)
    except LpboundError:
        return {}
    again = replace(findings, facts=facts, payoffs=payoffs, tower=tower, levels=levels)
    found = {line.quantity: line for line in lines_of(again) if line.status == "bound"}
    bounded = (line for line in lines_of(findings) if line.status == "bound")
    return {line.quantity: _with_same_ends(found.get(line.quantity, Line("")), line) for line in bounded}


def _on_payoff(answer: PayoffAnswer, facts: Facts) -> PayoffAnswer:
    """A side that has no finite bound is left out."""
    sides = []
    for bound in answer.sides:
        with suppress(UnboundedError):
            sides.append(solve(answer.payoff, facts, bound.sense, options_of(facts)))
    return PayoffAnswer(answer.payoff, sides=tuple(sides))


def _on_level(answer: LevelAnswer, facts: Facts) -> LevelAnswer:
    quantile = answer.quantile and quantile_bounds(answer.level, facts)
    shortfall = answer.shortfall and shortfall_bound(answer.level, facts)
    return replace(answer, quantile=quantile, shortfall=shortfall, comparison=None)


def _with_same_ends(line: Line, original: Line) -> Line:
    """An end that the original has, and this line lacks, is infinite."""
    lower = -math.inf if line.lower is None else line.lower
    upper = math.inf if line.upper is None else line.upper
    return Line("", None if original.lower is None else lower, None if original.upper is None else upper)
