"""Findings for a program to read. docs/command-line.md lists the keys, and none of them may go away."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from lpbound.answers.conditions import assumptions, notes_on_payoff, warnings_on_facts
from lpbound.answers.findings import Findings, LevelAnswer, PayoffAnswer
from lpbound.core.facts.tail import TailFacts
from lpbound.data.comparison import Comparison
from lpbound.data.data import SampleSource
from lpbound.questions.years import annual

_OF_BOUND = (
    *("value", "witness", "gap", "converged", "regime", "escaped_mass", "escaped_side"),
    *("proof", "assumptions", "total"),
)


def json_of(findings: Findings, *, as_lists: bool) -> dict[str, Any]:
    """The answers in two lists; or else the only one, with what it shares with none beside its own keys."""
    bounds = [_on_payoff(answer, findings) for answer in findings.payoffs]
    quantiles = [_on_level(answer) for answer in findings.levels]
    shared = _on_tail(findings)
    if as_lists:
        return {"bounds": bounds, "quantiles": quantiles, **shared}
    (only,) = (*bounds, *quantiles)
    return only | shared | {"notes": [*only["notes"], *shared["notes"]]}


def _on_tail(findings: Findings) -> dict[str, Any]:
    tail, source = findings.tail, findings.tail.source
    return {
        "threshold": tail.threshold if isinstance(tail, TailFacts) else None,
        "confidence": source.confidence if isinstance(source, SampleSource) else None,
        "per_year": findings.per_year,
        "conditions": assumptions(findings),
        "notes": [*(source.statements if source else ()), *warnings_on_facts(tail)],
    }


def _on_payoff(answer: PayoffAnswer, findings: Findings) -> dict[str, Any]:
    data: dict[str, Any] = {"payoff": answer.payoff.label}
    if answer.error is not None:
        return data | {"error": str(answer.error)}
    for bound, verdict in zip(answer.sides, answer.verdicts, strict=True):
        data[bound.sense] = {name: getattr(bound, name) for name in _OF_BOUND} | {"cross_check": verdict}
        if findings.per_year is not None:
            data[bound.sense]["annual"] = annual(bound.value, bound.sense, findings.per_year)
    data |= _on_comparison(answer.comparison)
    return data | {"tail_only": answer.sides[0].tail_only, "notes": notes_on_payoff(answer)}


def _on_level(answer: LevelAnswer) -> dict[str, Any]:
    found, shortfall = answer.quantile, answer.shortfall
    return {
        "level": answer.level,
        "return_period": answer.period,
        "lower": found.lower,
        "upper": found.upper,
        "shortfall": None if shortfall is None else shortfall.value,
        **_on_comparison(answer.comparison),
        "notes": list(dict.fromkeys((*found.notes, *(shortfall.notes if shortfall else ())))),
    }


def _on_comparison(found: Comparison | None) -> dict[str, Any]:
    if found is None:
        return {}
    pareto = None
    if found.pareto is not None and found.fit is not None:
        pareto = {key: getattr(found.pareto, key) for key in ("value", "low", "high")}
        pareto |= {key: getattr(found.fit, key) for key in ("shape", "scale", "exceedances")}
    textbook = None if found.textbook is None else asdict(found.textbook)
    return {
        "comparison": {
            "empirical": found.empirical,
            "pareto": pareto,
            "textbook": textbook,
            "notes": found.notes,
        }
    }
