"""What the answers rest on, how they were proved, and where the facts or the bounds are at odds with the sample."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from lpbound.answers.findings import Findings, PayoffAnswer
from lpbound.answers.lines import name_of
from lpbound.base.errors import warn_of
from lpbound.base.numbers import ends
from lpbound.core.facts.constraints.constraint import Constraint, Moment
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import expectation_of, parts_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, warnings_on, witness_caveats
from lpbound.core.results.worst_case import escape_in_words
from lpbound.data.diagnose import hill_estimate
from lpbound.data.ordered import Ordered
from lpbound.data.source import SampleSource, in_tail, sample_source
from lpbound.wording import answers as wording
from lpbound.wording import comparisons, samples
from lpbound.wording.bounds import worst_value
from lpbound.wording.ratios import positive_denominator
from lpbound.wording.remark import Remark, assumption

# Rounding by more than this share of the threshold is named among the assumptions, and not only in the notes.
_COARSE = 0.005
# The sample is far from a fact if it misses it by this share of their size. Standard errors alone will not do:
# one huge loss makes them large enough to excuse anything.
_FAR_SHARE = 0.2
# The sample is also far from a fact if it misses it by this many standard errors.
_FAR_ERRORS = 4
# A payoff that first changes at this many times the largest observation may be in other units.
_OTHER_UNITS = 100


def assumptions(findings: Findings) -> list[str]:
    """The sample or else the numbers, the shape, each fact that was stated, and what the proofs take on trust."""
    facts, source = findings.facts, sample_source(findings.facts)
    shape, *numbers = facts.assumptions_in_words()
    found = [shape, *numbers] if source is None else [_on_sample(findings, source), shape]
    found += [_on_fact(fact, facts) for fact in stated_facts(facts)]
    ratios = (answer.payoff for answer in findings.payoffs if isinstance(answer.payoff, Ratio))
    found += dict.fromkeys(positive_denominator(expectation_of(ratio.denominator)) for ratio in ratios)
    if findings.per_year is not None:
        found.append(wording.yearly_rate(float(findings.per_year)))
    sampled = (text for certificate in findings.certificates for text in certificate.assumptions)
    return [*found, *dict.fromkeys(sampled)]


def stated_facts(facts: Facts) -> list[Constraint]:
    """The constraints that came from the user, and not from a sample."""
    source = sample_source(facts)
    return [fact for fact in facts.constraints if source is None or fact not in source.constraints]


def _on_sample(findings: Findings, source: SampleSource) -> Remark:
    file = findings.data_file
    name, column, noun = (None, "", "") if file is None else (file.name, file.column, file.taken)
    step = source.resolution if source.resolution > _COARSE * abs(float(findings.facts.origin)) else 0.0
    return samples.independence(source.size, name, column, noun=noun, step=step, clustered=source.clustered)


def _on_fact(fact: Constraint, facts: Facts) -> Remark:
    seen, _ = _in_sample(fact, facts)
    if fact.caveat:
        return fact.caveat if seen is None else comparisons.with_hill(fact.caveat, seen)
    # The constraints that precede `moments` are parameters of the facts, such as the mean, and go by their names.
    parameters = facts.constraints[: len(facts.constraints) - len(facts.moments)]
    is_named = isinstance(fact, Moment) and fact in parameters
    words = fact.in_words([f"The {fact.name}"] if is_named else [facts.quantity(f) for f in fact.functions])
    return assumption(f"{words}.") if facts.threshold is None else comparisons.over_tail_only(words, seen)


def warnings_on_facts(facts: Facts) -> list[Remark]:
    """A doubt on each stated fact that is far from what the sample shows."""
    held = (_in_sample(fact, facts) for fact in stated_facts(facts))
    return [doubt for _, doubt in held if doubt is not None]


def warn_of_question(facts: Facts, payoffs: Iterable[Payoff]) -> None:
    """Issue the doubts that the sample casts on what was stated and asked."""
    on_units = (_on_units(payoff, facts) for payoff in payoffs)
    warn_of((*warnings_on_facts(facts), *filter(None, on_units)))


def _on_units(payoff: Payoff, facts: Facts) -> Remark | None:
    """That the payoff changes only far beyond the sample, as one in euros does for a sample in millions."""
    source = sample_source(facts)
    points = [abs(float(x)) for part in parts_of(payoff) for x in part.breakpoints if x]
    if source is None or not points:
        return None
    largest = float(np.abs(source.sample).max())
    return (
        samples.other_units(payoff.label, min(points), largest)
        if min(points) > _OTHER_UNITS * largest
        else None
    )


def _in_sample(fact: Constraint, facts: Facts) -> tuple[float | None, Remark | None]:
    """The sample's own value of a moment or an index, if it has one; and a doubt if that is far from the fact."""
    source = sample_source(facts)
    if source is not None and isinstance(fact, Moment):
        return _moment_in_sample(fact, facts, source.ordered(facts.direction))
    if source is not None and isinstance(fact, TailIndex):
        hill = hill_estimate(
            source.ordered(facts.direction), facts.direction * float(fact.start), source.review
        )
        if hill is not None and fact.index > hill:
            return hill, comparisons.lighter_than_sample(float(fact.index), float(fact.start), hill)
        return hill, None
    return None, None


def _moment_in_sample(moment: Moment, facts: Facts, sample: Ordered) -> tuple[float, Remark | None]:
    with np.errstate(all="ignore"):
        x, size = facts.direction * sample.values, len(sample)
        everywhere = moment.function(x)
        terms = np.where(in_tail(x, facts), everywhere, 0.0)
        value, whole = sample.total(terms) / size, sample.total(everywhere) / size
        error = math.sqrt(sample.total((terms - value) ** 2)) / size
    low, high = map(float, ends(moment.value))
    if not _misses(value, low, high, _FAR_SHARE, _FAR_ERRORS * error):
        return value, None
    whole_fits = math.isfinite(whole) and not _misses(whole, low, high, _FAR_SHARE)
    words = moment.in_words([facts.quantity(moment.function)])
    return value, comparisons.far_from_sample(words, value, whole if whole_fits else None)


def _misses(value: float, low: float, high: float, share: float, distance: float = math.inf) -> bool:
    """Whether a value lies outside its limits by more than this share of their size, or by more than `distance`."""
    nearest = min(max(value, low), high)
    miss = abs(value - nearest)
    return miss > share * max(abs(value), abs(nearest)) or miss > distance


def proof_line(findings: Findings) -> Remark | None:
    """The weakest proof, what escapes to infinity, and the cross-check where there is one."""
    kinds = {certificate.proof for certificate in findings.certificates}
    verdicts = {verdict for answer in findings.answers for verdict in answer.verdicts}
    return wording.proof(kinds, _on_escapes(findings), verdicts) if kinds else None


def _on_escapes(findings: Findings) -> list[Remark]:
    """On each bound of a single answer; among several, on the one that loses the most probability."""
    heavy = [bound for bound in findings.bounds if bound.escaped_side]
    if findings.count == 1 or not heavy:
        return [wording.approached(bound.sense, escape_in_words(bound.worst_case)) for bound in heavy]
    most = max(heavy, key=lambda bound: bound.escaped_mass)
    return [
        wording.approached(
            most.sense, escape_in_words(most.worst_case), expectation_of(most.payoff), len(heavy)
        )
    ]


def objections(findings: Findings) -> list[str]:
    """What the sample says against the answers, and against its own calibration."""
    source = sample_source(findings.facts)
    of_bounds = (objection for answer in findings.answers for objection in answer.objections)
    notes = (*(note for level in findings.levels for note in level.notes), *(source.notes if source else ()))
    doubts = (note for note in notes if source and isinstance(note, Remark) and note.kind == "doubt")
    return list(dict.fromkeys((*of_bounds, *doubts)))


def notes(findings: Findings) -> list[str]:
    """On each answer, and then on the calibration."""
    facts, found = findings.facts, list[str](findings.decision.notes if findings.decision else ())
    for answer in findings.answers:
        about = f"{expectation_of(answer.payoff)}: " if findings.count > 1 else ""
        own = [*notes_on_payoff(answer), *(doubt for bound in answer.sides for doubt in warnings_on(bound))]
        own += filter(None, map(_on_worst_value, answer.sides))
        own += [] if answer.error is None else [str(answer.error)]
        found += [f"{about}{note}" for note in own]
    for level in findings.levels:
        about = f"For {name_of(level, facts)}: " if findings.count > 1 else ""
        for note in level.notes:
            kind = note.kind if isinstance(note, Remark) else "note"
            if kind != "assumption":
                found.append(note if kind == "convention" else f"{about}{note}")
        if level.level < 0.5 and facts.threshold is not None:
            found.append(wording.LOW_LEVEL)
    found += [caveat for bound in findings.bounds for caveat in witness_caveats(bound)][:1]
    found += [note for comparison in findings.comparisons for note in comparison.notes]
    if source := sample_source(facts):
        found += source.notes
    return list(dict.fromkeys(found))


def _on_worst_value(bound: Bound) -> Remark | None:
    value = bound.worst_mean if bound.worst_mode is None else bound.worst_mode
    return None if value is None else worst_value(bound.sense, str(bound.tail.unknown), value)


def notes_on_payoff(answer: PayoffAnswer) -> list[Remark]:
    """That it may be in other units than the sample, and that a part of it is left out."""
    if not answer.sides:
        return []
    first = answer.sides[0]
    found = list(filter(None, [_on_units(answer.payoff, first.tail)]))
    if first.tail_only and not first.covers_all:
        all_zero = all(bound.value == 0 for bound in answer.sides)
        found.append(wording.part_left_out(first.tail.side, all_zero=all_zero))
    return found
