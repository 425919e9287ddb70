"""The answer to one payoff or one quantile, in words and as JSON."""

from __future__ import annotations

import math

from lpbound.analysis.comparison import compare
from lpbound.analysis.cross_validation import cross_validate
from lpbound.analysis.quantiles import QuantileBounds, ShortfallBound
from lpbound.base.digits import outward
from lpbound.base.errors import InputError
from lpbound.calibration.data import SampleSource
from lpbound.cli.output import FAILED, Output
from lpbound.model.numbers import Rational
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.tail import TailFacts
from lpbound.model.wording import quantity
from lpbound.results.bound import Bound

_FIELDS = ("value", "witness", "gap", "converged", "regime", "escaped_mass", "proof", "assumptions", "total")
_VERDICTS = {
    "agree": "the closed form agrees",
    "lp-exceeds": "the LP goes beyond the closed form, which is not exact for this payoff",
    "conflict": "FAILED: the closed form conflicts with the LP",
    "undecided": "cannot decide: the two proved sides are too far apart",
    None: "none: the closed form does not cover this problem",
}


def on_tail(tail: TailFacts) -> Output:
    """What all answers on one tail share: the statistical statement, if there is one."""
    confidence = None
    notes = []
    if isinstance(tail.source, SampleSource):
        confidence = tail.source.confidence
        notes = list(tail.source.statements)
    return Output(lines=notes, data={"threshold": tail.threshold, "confidence": confidence, "notes": notes})


def on_payoff(upper: Bound, lower: Bound, *, compared: bool) -> Output:
    payoff, tail = upper.payoff, upper.tail
    output = Output(lines=[quantity(payoff, tail)], data={"payoff": payoff.label})
    for found in (upper, lower):
        try:
            verdict = cross_validate(payoff, tail, found.sense, bound=found).verdict
        except InputError:
            verdict = None
        output.lines += [*_describe(found), f"  cross-check  {_VERDICTS[verdict]}"]
        output.data[found.sense] = {name: getattr(found, name) for name in _FIELDS} | {"cross_check": verdict}
        if verdict == "conflict":
            output.code = FAILED
    if compared:
        _add_comparison(output, payoff, tail)
    notes = _notes_on_body(upper, lower) if upper.tail_only else []
    output.lines += notes
    output.data |= {"tail_only": upper.tail_only, "notes": notes}
    return output


def _regime(found: Bound) -> str:
    if math.isinf(found.witness):
        return "not known: no tail was proved to fit"
    if found.regime == "light":
        return "light: a real tail attains it" if found.converged else "light, as far as the search went"
    if found.escaped_mass:
        lost = f"a probability of {found.escaped_mass:.5g}"
    else:
        lost = ", ".join(f"{amount:.5g} of {name}" for name, amount in found.escaped_moments.items())
    return f"heavy: approached as {lost or 'a moment'} escapes to infinity"


def _describe(found: Bound) -> list[str]:
    return [
        f"{found.sense} bound  {outward(found.value, found.sense)}",
        f"  gap          {outward(found.gap, 'upper', 2)}{'' if found.converged else ' (not converged)'}",
        f"  regime       {_regime(found)}",
        f"  proof        {found.proof}",
        *(f"  assuming     {text}" for text in found.certificate.assumptions),
    ]


def _add_comparison(output: Output, payoff: Payoff, tail: TailFacts) -> None:
    found = compare(payoff, tail)
    output.lines += ["for comparison (estimates, not bounds)", f"  empirical    {found.empirical:.5g}"]
    pareto = None
    estimate, fit = found.pareto, found.fit
    if estimate is not None and fit is not None:
        pareto = {key: getattr(estimate, key) for key in ("value", "low", "high")}
        pareto |= {key: getattr(fit, key) for key in ("shape", "scale", "exceedances")}
        output.lines.append(
            f"  Pareto fit   {estimate.value:.5g}, interval {estimate.low:.3g} to {estimate.high:.3g} "
            f"(shape {fit.shape:.3g}, scale {fit.scale:.3g}, {fit.exceedances:,} exceedances)"
        )
    output.lines += [f"  {note}" for note in found.notes]
    output.data["comparison"] = {"empirical": found.empirical, "pareto": pareto, "notes": found.notes}


def _notes_on_body(upper: Bound, lower: Bound) -> list[str]:
    notes = ["The payoff is not zero outside the tail: these values cover the tail only."]
    if upper.value == lower.value == 0:
        other = "add --lower-tail" if upper.tail.side == "upper" else "leave out --lower-tail"
        return [*notes, f"Both bounds are zero. Move the threshold, or for the other tail {other}."]
    if upper.total is not None and lower.total is not None and math.isfinite(upper.total):
        span = f"{outward(lower.total, 'lower')} to {outward(upper.total, 'upper')}"
        notes.append(
            f"With an estimate of the rest, which has no proof or confidence level, the total is from {span}."
        )
    return notes


def on_level(level: Rational, found: QuantileBounds, shortfall: ShortfallBound, tail: TailFacts) -> Output:
    upper = tail.side == "upper"
    notes = list(dict.fromkeys((*found.notes, *shortfall.notes)))
    lines = [
        f"The value {'exceeded' if upper else 'undercut'} with probability {float(1 - level):.10g}",
        f"  quantile     {outward(found.lower, 'lower')} to {outward(found.upper, 'upper')}",
        f"  shortfall    at {'most' if upper else 'least'} {outward(shortfall.value, tail.side)}",
        *(f"  {note}" for note in notes),
    ]
    data = {
        "level": level,
        "lower": found.lower,
        "upper": found.upper,
        "shortfall": shortfall.value,
        "notes": notes,
    }
    return Output(lines=lines, data=data)
