"""Each answer as a quantity in words with its range: the rows of a table, or the sentences that lead a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Literal

from lpbound.answers.findings import Findings, LevelAnswer, PayoffAnswer
from lpbound.answers.verdicts import leading_sentences
from lpbound.base.checks import Sense
from lpbound.base.numbers import Rational, is_finite, outward, percent
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.properties import expectation_of, is_event, plain_label
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound
from lpbound.data.comparison import Comparison, TextbookBounds
from lpbound.data.pareto import Estimate
from lpbound.data.review import Ends
from lpbound.data.source import review_of, sample_source
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound
from lpbound.questions.years import annual
from lpbound.wording.grammar import capitalised
from lpbound.wording.levels import name_of_level
from lpbound.wording.review import SEE_WARNING, Objection
from lpbound.wording.samples import confidence_level

# Bounds are shown with this many digits, or with more where the two ends would look alike.
_DIGITS = 5
# Ends that agree in more digits than these are not told apart.
_MOST_SHARED_DIGITS = 9
# An estimate gets no more digits than these.
_ESTIMATE_DIGITS = 3
# A bound may pass a round number by this share only because of the search's margin for rounding.
_MARGIN = 1e-12
_PER_OBSERVATION, _PER_YEAR = "per observation", "per year"
#: The headings of the columns of a table that hold single numbers.
BOUND_COLUMNS = ("lower bound", "upper bound")


@dataclass(frozen=True)
class Line:
    """`quantity` lies from `lower` to `upper`. An end is None if it was not asked for, or failed."""

    quantity: str
    lower: Rational | None = None
    upper: Rational | None = None
    #: Such as "per observation" or "per year"; or nothing.
    unit: str = ""
    #: An estimate has no proof and no confidence level. What is "unknown" has no numbers.
    status: Literal["bound", "estimate", "unknown"] = "bound"
    comparison: Comparison | None = None
    #: What it is about, where values pile up, such as "for X before the cap at 1000"; or nothing.
    scope: str = ""
    #: Whether the sample speaks against it.
    is_doubted: bool = False
    #: Finds the range that assumes no shape, if the answer assumes one for a sample.
    without_shape: Callable[[], Ends] | None = None

    @property
    def name(self) -> str:
        return f"{self.quantity}, {self.scope}" if self.scope else self.quantity

    @property
    def has_finite_end(self) -> bool:
        return any(end is not None and is_finite(end) for end in (self.lower, self.upper))

    def end(self, sense: Sense) -> str:
        """Rounded outwards; empty if there is none."""
        value = self.upper if sense == "upper" else self.lower
        if value is None:
            return ""
        return outward(value, sense, self._digits) if self.status == "bound" else _short(float(value))

    @property
    def _digits(self) -> int:
        if self.lower is None or self.upper is None or not 0 < self.upper - self.lower < math.inf:
            return _DIGITS
        shared = math.log10(max(self.upper, -self.lower) / (self.upper - self.lower))
        return _DIGITS if shared > _MOST_SHARED_DIGITS else max(_DIGITS, math.ceil(shared) + 2)

    @property
    def range_in_words(self) -> str:
        lower, upper = self.end("lower"), self.end("upper")
        if self.status == "estimate":
            if lower and upper:
                return f"about {lower}" if lower == upper else f"about {lower} to {upper}"
            return f"at most about {upper}" if upper else f"at least about {lower}"
        if lower and upper:
            return lower if lower == upper else f"from {lower} to {upper}"
        return f"at most {upper}" if upper else f"at least {lower}"

    @property
    def cell(self) -> str:
        """The whole range, for one cell of a table."""
        return self.range_in_words.removeprefix("from ") if self.has_finite_end else "no finite bound"


def lines_of(findings: Findings) -> list[Line]:
    lines = [line for answer in findings.answers for line in _on_payoff(answer, findings)]
    return lines + [line for answer in findings.levels for line in _on_level(answer, findings.facts)]


def confidence_of(facts: Facts) -> str:
    """Such as "95% confidence", or nothing."""
    source = sample_source(facts)
    return (
        ""
        if source is None
        else confidence_level(source.confidence, source.method, clustered=source.clustered)
    )


def sentences(findings: Findings) -> list[str]:
    """Any verdict or decision, and then one for each line."""
    written, confidence = leading_sentences(findings), confidence_of(findings.facts)
    for line in lines_of(findings):
        subject = capitalised(line.name) + ("," if line.scope else "")
        if line.status == "unknown":
            written.append(f"{subject} has no bound here.")
            continue
        if not line.has_finite_end:
            written.append(f"{subject} has no finite bound. The notes say why.")
            continue
        claim = f"{subject} is {line.range_in_words} {line.unit}".rstrip()
        if line.status == "estimate":
            written.append(f"{claim}. That is an estimate, with no proof or confidence level.")
        else:
            claim = f"{claim}, at {confidence}." if confidence else f"{claim}."
            written.append(f"{claim} {SEE_WARNING}" if line.is_doubted else claim)
    return written


def table_caption(findings: Findings) -> str:
    """The confidence and the unit, which all rows share; or nothing."""
    confidence, parts = confidence_of(findings.facts), []
    if confidence:
        parts.append(f"All these bounds hold together at {confidence}.")
    if any(line.unit == _PER_OBSERVATION for line in lines_of(findings)):
        parts.append("P(...) and E[...] are per observation.")
    return " ".join(parts)


def table_of(findings: Findings, *, without_shape: bool) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows. A column in which nothing stands is left out."""
    header = ["quantity", *BOUND_COLUMNS, "with no shape", "in the sample", "Pareto fit", "textbook bounds"]
    rows = [
        [*_own_cells(line), no_shape_cell(line) if without_shape else "", *comparison_cells(line.comparison)]
        for line in lines_of(findings)
    ]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return [header[i] for i in used], [[row[i] for i in used] for row in rows]


def no_shape_cell(line: Line) -> str:
    """Only the ends that the line itself has."""
    if line.without_shape is None:
        return ""
    low, high = (line.comparison and line.comparison.no_shape) or line.without_shape()
    free = Line("", None if line.lower is None else low, None if line.upper is None else high)
    return free.cell


def _own_cells(line: Line) -> list[str]:
    # The caption of a table says what is per observation.
    unit = "" if line.unit == _PER_OBSERVATION else line.unit
    name = replace(line, quantity=f"{line.quantity} {unit}".rstrip()).name
    if line.status == "unknown":
        return [name, "no bound", "no bound"]
    if line.status == "estimate":
        ends = (line.end("lower"), line.end("upper"))
        return [f"{name} (an estimate)", *(end and f"about {end}" for end in ends)]
    return [f"{name} (in doubt)" if line.is_doubted else name, line.end("lower"), line.end("upper")]


def comparison_cells(found: Comparison | None) -> tuple[str, str, str]:
    """The sample's own value, the Pareto fit's with its interval, and the bounds that assume nothing."""
    if found is None:
        return "", "", ""
    fitted = textbook = ""
    if fit := found.pareto:
        fitted = f"{_short(fit.value)} ({_short(fit.low)} to {_short(fit.high)})"
    if limits := found.textbook:
        textbook = f"{outward(limits.low, 'lower', 4)} to {outward(limits.high, 'upper', 4)}"
    return "" if math.isnan(found.empirical) else _short(found.empirical), fitted, textbook


def _short(value: float) -> str:
    """An estimate, with no exponent unless it is very large or small."""
    return f"{float(f'{value:.{_ESTIMATE_DIGITS}g}') + 0.0:g}"


def _on_payoff(answer: PayoffAnswer, findings: Findings) -> list[Line]:
    """If years are given, each row of a table is per year. A single answer is given in both units."""
    payoff, rate = answer.payoff, findings.per_year
    whole, event = expectation_of(payoff), is_event(payoff)
    whole = f"the whole tower, {whole}" if answer is findings.tower else whole
    if findings.is_of_annual_extremes:
        unit = f"for a year's {'maximum' if findings.facts.side == 'upper' else 'minimum'}"
        return [replace(line, unit=unit) for line in _per_observation(answer, findings.facts, whole)]
    if rate is None or isinstance(payoff, Ratio) or not answer.sides:
        return _per_observation(answer, findings.facts, whole)
    if findings.count > 1:
        name = f"the expected count of {plain_label(payoff)}" if event else whole
        return [_per_year(line, rate) for line in _per_observation(answer, findings.facts, name)]
    lines = [replace(line, unit=_PER_OBSERVATION) for line in _per_observation(answer, findings.facts, whole)]
    name = f"the expected {'count' if event else 'cost'} per year"
    name += "" if answer.sides[0].covers_all else " over the tail only"
    return [
        *lines,
        replace(_per_year(lines[-1], rate), quantity=name, unit="", comparison=None, is_doubted=False),
    ]


def _per_observation(answer: PayoffAnswer, facts: Facts, whole: str) -> list[Line]:
    """`whole` names the quantity. If the bounds leave a part of it out, a line on all of it comes first."""
    if not answer.sides:
        return [Line(whole, status="unknown")]
    values = {bound.sense: _tightest(bound) for bound in answer.sides}
    if is_event(answer.payoff):
        values = {sense: min(max(value, 0.0), 1.0) for sense, value in values.items()}
    is_ratio = isinstance(answer.payoff, Ratio)
    unit = _PER_OBSERVATION if sample_source(facts) and not is_ratio else ""
    line = Line(whole, values.get("lower"), values.get("upper"), unit, comparison=answer.comparison)
    if review := review_of(facts):
        cap, free = review.cap_under(answer.payoff, facts), partial(review.range_of_payoff, answer.payoff)
        line = _reviewed(line, facts, answer.objections, review.scope(facts, cap), free)
    if is_ratio or answer.sides[0].covers_all:
        return [line]
    part = replace(line, quantity=f"the part of {whole} over the tail only ({facts.region})")
    totals = {bound.sense: bound.total for bound in answer.sides}
    if all(total is not None and math.isfinite(total) for total in totals.values()):
        return [Line(whole, totals.get("lower"), totals.get("upper"), unit, status="estimate"), part]
    return [Line(f"the whole of {whole}", status="unknown"), part]


def _per_year(line: Line, rate: Rational) -> Line:
    """The expected sum over a year. Every bound is rounded outwards."""

    def yearly(low: Rational, high: Rational) -> Ends:
        return annual(low, "lower", rate), annual(high, "upper", rate)

    free, found = line.without_shape, line.comparison
    if found is not None:
        pareto, textbook, factor = found.pareto, found.textbook, float(rate)
        found = replace(
            found,
            empirical=factor * found.empirical,
            pareto=pareto and Estimate(factor * pareto.value, *yearly(pareto.low, pareto.high), pareto.notes),
            textbook=textbook and TextbookBounds(*yearly(textbook.low, textbook.high), textbook.method),
            no_shape=found.no_shape and yearly(*found.no_shape),
        )
    return replace(
        line,
        lower=None if line.lower is None else annual(line.lower, "lower", rate),
        upper=None if line.upper is None else annual(line.upper, "upper", rate),
        unit=_PER_YEAR,
        comparison=found,
        without_shape=None if free is None else lambda: yearly(*free()),
    )


def _tightest(bound: Bound) -> Rational:
    """Its value; or the round number just inside that, if it is proved too, so that 0.6 is not shown as 0.60001."""
    rounded = Fraction(0) if bound.witness == 0 else Fraction(f"{bound.value:.{_DIGITS}g}")
    margin = _MARGIN * abs(bound.value) + (bound.gap if bound.converged else 0.0)
    is_just_inside = 0 < abs(rounded - Fraction(bound.value)) <= margin
    return rounded if is_just_inside and bound.certificate.proves(rounded) else bound.value


def name_of(answer: LevelAnswer, facts: Facts) -> str:
    return name_of_level(answer.level, answer.period, facts.side)


def _on_level(answer: LevelAnswer, facts: Facts) -> list[Line]:
    lines = [] if answer.quantile is None else [_on_quantile(answer, answer.quantile, facts)]
    return (
        lines if answer.shortfall is None else [*lines, _on_shortfall(answer.level, answer.shortfall, facts)]
    )


def _on_quantile(answer: LevelAnswer, found: QuantileBounds, facts: Facts) -> Line:
    line = Line(name_of(answer, facts), found.lower, found.upper, comparison=answer.comparison)
    if (review := review_of(facts)) is None:
        return line
    cap = review.cap_short_of(found.upper if facts.side == "upper" else found.lower, facts)
    free = partial(review.range_of_quantile, answer.level)
    return _reviewed(line, facts, found.notes, review.scope(facts, cap), free)


def _on_shortfall(level: Rational, found: ShortfallBound, facts: Facts) -> Line:
    name = f"the {percent(level)} expected shortfall"
    line = Line(name, upper=found.value) if facts.side == "upper" else Line(name, lower=found.value)
    if (review := review_of(facts)) is None:
        return line
    cap = review.cap_short_of(facts.direction * math.inf, facts) if math.isfinite(found.value) else None
    return _reviewed(
        line, facts, found.notes, review.scope(facts, cap), partial(review.range_of_shortfall, level)
    )


def _reviewed(
    line: Line, facts: Facts, notes: Iterable[str], scope: str, free: Callable[[Facts], Ends]
) -> Line:
    is_doubted = any(isinstance(note, Objection) for note in notes)
    return replace(
        line, scope=scope, is_doubted=is_doubted, without_shape=partial(free, facts) if facts.order else None
    )
