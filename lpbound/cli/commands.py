"""What each command computes and says."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from typing import Any

from lpbound.analysis.cross_validation import cross_validate
from lpbound.calibration.data import SampleSource
from lpbound.cli.arguments import tail_of
from lpbound.engine.solve import lower_bound, upper_bound
from lpbound.model.errors import InputError
from lpbound.model.formula import expression
from lpbound.model.piecewise import Piecewise
from lpbound.model.rounding import outward
from lpbound.model.tail import Tail
from lpbound.results.bound import Bound

_FIELDS = ("value", "witness", "gap", "converged", "regime", "escaped_mass", "proof", "assumptions", "total")
_VERDICTS = {
    "agree": "the closed form agrees",
    "lp-exceeds": "the LP goes beyond the closed form, which is not exact for this payoff",
    "conflict": "FAILED: the closed form conflicts with the LP",
}


@dataclass(frozen=True)
class Output:
    lines: list[str]
    data: dict[str, Any]
    failed: bool = False


def _strict(value: Any) -> Any:
    """Strict JSON has no infinity, so it is written as the text "inf" or "-inf"."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _describe(found: Bound, verdict: str | None) -> list[str]:
    regime = "light: a real tail attains it"
    if found.regime == "heavy":
        lost = ", ".join(f"{amount:.5g} of {name}" for name, amount in found.escaped_moments.items())
        if found.escaped_mass:
            lost = f"a probability of {found.escaped_mass:.5g}"
        regime = f"heavy: approached as {lost or 'a moment'} escapes to infinity"
    return [
        f"{found.sense} bound  {outward(found.value, found.sense)}",
        f"  gap          {outward(found.gap, 'upper', 2)}{'' if found.converged else ' (not converged)'}",
        f"  regime       {regime}",
        f"  proof        {found.proof}",
        *(f"  assuming     {text}" for text in found.assumptions),
        f"  cross-check  {_VERDICTS[verdict] if verdict else 'none: the closed form does not cover this tail'}",
    ]


def _statistics(tail: Tail) -> list[str]:
    if not isinstance(tail.source, SampleSource):
        return []
    return [
        f"Statistical confidence {100 * tail.source.confidence:g}%, by the {tail.source.method} method. "
        "The proof covers the computation only. Probabilities are per observation.",
        *tail.source.notes,
    ]


def bound(arguments: argparse.Namespace) -> Output:
    payoff, tail = expression(arguments.payoff), tail_of(arguments)
    upper, lower = upper_bound(payoff, tail), lower_bound(payoff, tail)
    lines = [f"E[{payoff.label}; X >= {tail.threshold!r}]"]
    data: dict[str, Any] = {}
    for found in (upper, lower):
        try:
            verdict: str | None = cross_validate(payoff, tail, found.sense, bound=found).verdict
        except InputError:
            verdict = None
        lines += _describe(found, verdict)
        data[found.sense] = {name: _strict(getattr(found, name)) for name in _FIELDS} | {
            "cross_check": verdict
        }
    below = isinstance(payoff, Piecewise) and payoff.mirrored().spline(-tail.threshold)
    if not below or any(below.pieces) or any(below.points[1:]):
        lines.append("The payoff is not zero below the threshold: these values cover the tail only.")
        if upper.total is not None and lower.total is not None:
            span = f"{outward(lower.total, 'lower')} to {outward(upper.total, 'upper')}"
            lines.append(f"With the part below it, the total is from {span}.")
    failed = any(side["cross_check"] == "conflict" for side in data.values())
    notes = _statistics(tail)
    return Output(lines + notes, {**data, "threshold": tail.threshold, "notes": notes}, failed)


def quantile(arguments: argparse.Namespace) -> Output:
    from lpbound.analysis.quantiles import quantile_bounds

    tail = tail_of(arguments)
    found = quantile_bounds(arguments.level, tail)
    notes = [*found.notes, *_statistics(tail)]
    line = f"The {arguments.level!r} quantile: {outward(found.lower, 'lower')} to {outward(found.upper, 'upper')}."
    return Output(
        [line, *notes],
        {"lower": _strict(found.lower), "upper": _strict(found.upper), "notes": notes},
    )


COMMANDS = {"bound": bound, "quantile": quantile}
