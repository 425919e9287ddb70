"""Findings as JSON. docs/command-line.md lists its keys, and none of them may go away."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from lpbound.answers.conditions import assumptions, notes_on_payoff, warnings_on_facts
from lpbound.answers.findings import Findings, LevelAnswer, PayoffAnswer
from lpbound.core.payoffs.ratio import Ratio
from lpbound.data.comparison import Comparison
from lpbound.data.source import SampleSource
from lpbound.questions.claims import ClaimCheck
from lpbound.questions.decisions import Decision
from lpbound.questions.years import annual

# The attributes of a bound that its JSON has as keys.
_OF_BOUND = (
    *("value", "witness", "gap", "converged", "regime", "escaped_mass", "escaped_side"),
    *("proof", "assumptions", "total"),
)


def json_of(findings: Findings, *, as_lists: bool) -> dict[str, Any]:
    """The answers in two lists; or else the only one, with what it shares with none beside its own keys."""
    bounds = [_on_payoff(answer, findings) for answer in findings.payoffs]
    quantiles = [_on_level(answer) for answer in findings.levels]
    shared = _on_facts(findings)
    if as_lists:
        tower = {} if findings.tower is None else {"tower": _on_payoff(findings.tower, findings)}
        return {"bounds": bounds, **tower, "quantiles": quantiles, **shared}
    (only,) = (*bounds, *quantiles)
    if findings.decision is not None:
        only = _on_decision(findings.decision) | only | {"notes": [*findings.decision.notes, *only["notes"]]}
    return only | shared | {"notes": [*only["notes"], *shared["notes"]]}


def _on_facts(findings: Findings) -> dict[str, Any]:
    facts, source = findings.facts, findings.facts.source
    return {
        "threshold": facts.threshold,
        "confidence": source.confidence if isinstance(source, SampleSource) else None,
        "per_year": findings.per_year,
        "conditions": assumptions(findings),
        "notes": [*(source.statements if source else ()), *warnings_on_facts(facts)],
    }


def _on_payoff(answer: PayoffAnswer, findings: Findings) -> dict[str, Any]:
    data: dict[str, Any] = {"payoff": answer.payoff.label}
    if answer.error is not None:
        data["error"] = str(answer.error)
    if answer.check is not None:
        data["claim"] = _on_claim(answer.check)
    if not answer.sides:
        return data if answer.error else data | {"notes": []}
    for bound, verdict in zip(answer.sides, answer.verdicts, strict=True):
        data[bound.sense] = {name: getattr(bound, name) for name in _OF_BOUND} | {"cross_check": verdict}
        if unknown := bound.tail.unknown:
            data[bound.sense][f"worst_{unknown}"] = getattr(bound, f"worst_{unknown}")
        has_no_sum = isinstance(answer.payoff, Ratio) or findings.is_of_annual_extremes
        if findings.per_year is not None and not has_no_sum:
            data[bound.sense]["annual"] = annual(bound.value, bound.sense, findings.per_year)
    data |= _on_comparison(answer.comparison)
    return data | {
        "tail_only": answer.sides[0].tail_only,
        "notes": [*answer.objections, *notes_on_payoff(answer)],
    }


def _on_claim(check: ClaimCheck) -> dict[str, Any]:
    data = {
        key: getattr(check, key)
        for key in ("claim", "sense", "verdict", "is_proved", "improvement", "reached")
    }
    if (worst := check.counterexample) is None:
        return data | {"counterexample": None}
    keys = ("threshold", "order", "masses", "escaped_moment", "escaped_degree", "escaped_side")
    return data | {
        "counterexample": {"kinks": worst.kinks.tolist()} | {key: getattr(worst, key) for key in keys}
    }


def _on_decision(found: Decision) -> dict[str, Any]:
    return {
        key: getattr(found, key) for key in ("decision", "value", "over", "at_end", "is_estimate", "curve")
    }


def _on_level(answer: LevelAnswer) -> dict[str, Any]:
    found, shortfall = answer.quantile, answer.shortfall
    assert found is not None
    return {
        "level": answer.level,
        "return_period": answer.period,
        "lower": found.lower,
        "upper": found.upper,
        "shortfall": None if shortfall is None else shortfall.value,
        **_on_comparison(answer.comparison),
        "notes": answer.notes,
    }


def _on_comparison(found: Comparison | None) -> dict[str, Any]:
    if found is None:
        return {}
    pareto = None
    if found.pareto is not None and found.fit is not None:
        pareto = {key: getattr(found.pareto, key) for key in ("value", "low", "high")}
        pareto |= {key: getattr(found.fit, key) for key in ("shape", "scale", "exceedances", "tail_index")}
    textbook = None if found.textbook is None else asdict(found.textbook)
    comparison = {"empirical": found.empirical, "pareto": pareto, "textbook": textbook, "notes": found.notes}
    return {"comparison": comparison | {"no_shape": found.no_shape}}
