"""The text, the table and the picture of each kind of result, for `base/display.py`."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from lpbound.answers.bounds import Bounds
from lpbound.answers.findings import (
    Findings,
    LevelAnswer,
    PayoffAnswer,
    checked_and_compared,
    findings_on_decision,
)
from lpbound.answers.layout import html_of, text_of
from lpbound.base import display
from lpbound.base.errors import InputError
from lpbound.plots.decisions import plot_decision
from lpbound.plots.levels import plot_quantiles, plot_return_levels
from lpbound.plots.sweeps import plot_sweep
from lpbound.plots.worst_case import plot_worst_case
from lpbound.questions.claims import ClaimCheck
from lpbound.questions.decisions import Decision
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound
from lpbound.questions.sweep_table import SweepTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result: TypeAlias = Bounds | QuantileBounds | ShortfallBound | Decision | ClaimCheck


def _findings(result: Result) -> Findings | None:
    """None for a quantile or a shortfall that was built by hand, and so does not know its question."""
    if isinstance(result, Bounds):
        return result.findings
    if isinstance(result, Decision):
        return findings_on_decision(result)
    if isinstance(result, ClaimCheck):
        answer = PayoffAnswer(result.payoff, sides=() if result.lp is None else (result.lp,), check=result)
        return Findings(result.tail, payoffs=(checked_and_compared(answer, result.tail),))
    if result.asked is None:
        return None
    facts, level, period, per_year = result.asked
    if isinstance(result, QuantileBounds):
        return Findings(facts, levels=(LevelAnswer(level, result, period=period),), per_year=per_year)
    return Findings(facts, levels=(LevelAnswer(level, None, shortfall=result),))


def _text(result: Result) -> str:
    findings = _findings(result)
    return repr(result) if findings is None else "\n".join(text_of(findings))


def _html(result: Result) -> str | None:
    findings = _findings(result)
    return None if findings is None else html_of(findings)


def _draw(result: Result, variable: str, ax: Axes | None) -> Axes:
    findings = _findings(result)
    if findings is None or not (findings.bounds or findings.levels):
        raise InputError("There is nothing to draw, since no bound is finite.")
    facts = findings.facts
    if findings.decision is not None:
        return plot_decision(findings.decision, ax=ax)
    if findings.bounds:
        return plot_worst_case(findings.bounds[0], variable=variable, ax=ax)
    (answer,) = findings.levels
    if answer.quantile is None:
        return plot_quantiles(facts, [answer.level], variable=variable, ax=ax)
    if answer.period is None or findings.per_year is None:
        return plot_quantiles(facts, {answer.level: answer.quantile}, variable=variable, ax=ax)
    periods = {answer.period: answer.quantile}
    return plot_return_levels(facts, periods, per_year=findings.per_year, variable=variable, ax=ax)


def register_displays() -> None:
    display.as_text.register(Result, _text)
    display.as_html.register(Result, _html)
    display.draw.register(Result, _draw)
    display.draw.register(SweepTable, plot_sweep)
