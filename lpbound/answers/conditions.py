"""What the answers rest on, how they were proved, and what else a reader should know."""

from __future__ import annotations

from lpbound.answers.echo import Echo, echo, echo_index, is_ruled_out
from lpbound.answers.findings import Findings, PayoffAnswer
from lpbound.answers.lines import name_of
from lpbound.base.checks import Proof
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.facts.constraints.moment import Moment
from lpbound.core.facts.constraints.protocol import Constraint
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.labels import expectation_of
from lpbound.core.results.bound import Bound, warnings_on
from lpbound.data.source import SampleSource
from lpbound.wording.bounds import PROOFS
from lpbound.wording.remark import Remark

_VERDICTS = {
    "conflict": "FAILED: the closed form conflicts with this result.",
    "undecided": "The closed form lies between the two proved sides, which are too far apart to check it.",
    "lp-exceeds": "The closed form, which is not the extreme for such a payoff, stays within the bounds.",
    "agree": "An independent closed form agrees.",
}
# Rounding by more than this share of the threshold is named among the assumptions, and not only in the notes.
_COARSE = 0.005
_INFINITIES = {"left": "minus infinity", "right": "infinity", "both": "both infinities"}


def assumptions(findings: Findings) -> list[str]:
    tail = findings.tail
    found = [_on_sample(findings, tail.source)] if isinstance(tail.source, SampleSource) else []
    shape, *numbers = tail.assumptions_in_words()
    found += [shape] if isinstance(tail.source, SampleSource) else [shape, *numbers]
    found += [_on_fact(fact, tail) for fact in stated_facts(tail)]
    if findings.per_year is not None:
        plural = "" if findings.per_year == 1 else "s"
        found.append(f"A year has {float(findings.per_year):,.6g} observation{plural} on average.")
    sampled = (text for certificate in _certificates(findings) for text in certificate.assumptions)
    return [*found, *dict.fromkeys(sampled)]


def stated_facts(tail: Facts) -> list[Constraint]:
    """The constraints that came from the user, and not from a sample."""
    calibrated = tail.source.constraints if isinstance(tail.source, SampleSource) else ()
    return [fact for fact in tail.constraints if fact not in calibrated]


def _on_sample(findings: Findings, source: SampleSource) -> str:
    file, count = findings.data_file, f"{len(source.sample):,}"
    what = f"{count} observations"
    if file is not None:
        what = (
            f'{count} values of "{file.column}" in {file.name}'
            if file.column
            else f"{count} values in {file.name}"
        )
    is_coarse = source.resolution > _COARSE * abs(float(findings.tail.rays[0].start))
    rounded = f", each then rounded by up to {source.resolution:.6g}" if is_coarse else ""
    doubt = " They do not look independent: see the notes." if source.clustered else ""
    return f"The {what} are independent draws of X{rounded}.{doubt}"


def _on_fact(fact: Constraint, tail: Facts) -> str:
    seen = _echo_of(fact, tail)
    if fact.caveat:
        return (
            fact.caveat if seen is None else f"{fact.caveat} Hill's estimate from there is {seen.value:.3g}."
        )
    words = fact.in_words([tail.quantity(f) for f in fact.functions])
    if not isinstance(tail, TailFacts):
        is_own = isinstance(fact, Moment) and fact not in tail.moments
        return f"{fact.in_words([f'The {fact.name}']) if is_own else words}."
    own = "" if seen is None else f", where the sample has {seen.value:.4g}"
    return f"{words}. That is over the tail only{own}."


def _echo_of(fact: Constraint, tail: Facts) -> Echo | None:
    if not (isinstance(tail, TailFacts) and isinstance(tail.source, SampleSource)):
        return None
    if isinstance(fact, TailIndex):
        return echo_index(fact, tail, tail.source)
    return echo(fact, tail, tail.source) if isinstance(fact, Moment) else None


def warnings_on_facts(tail: Facts) -> list[str]:
    """Each stated fact that is far from what the sample shows."""
    echoes = (_echo_of(fact, tail) for fact in stated_facts(tail))
    return [found.warning for found in echoes if found and found.warning]


def _certificates(findings: Findings) -> list[Certificate]:
    certificates = [bound.certificate for bound in findings.bounds]
    for answer in findings.levels:
        claims = [*answer.quantile.certificates.values(), answer.shortfall and answer.shortfall.certificate]
        certificates += [claim.bound for claim in claims if claim]
    return certificates


def proof_line(findings: Findings) -> str | None:
    """The weakest proof, what escapes to infinity, and the cross-check where there is one."""
    kinds: set[Proof] = {certificate.proof for certificate in _certificates(findings)}
    if not kinds:
        return None
    weakest = next(kind for kind in reversed(PROOFS) if kind in kinds)
    verdicts = {verdict for answer in findings.payoffs for verdict in answer.verdicts}
    parts = [f"Proof: {PROOFS[weakest]}.", *_on_escapes(findings)]
    parts += [words for verdict, words in _VERDICTS.items() if verdict in verdicts][:1]
    return " ".join(parts)


def _on_escapes(findings: Findings) -> list[str]:
    heavy = [bound for bound in findings.bounds if bound.escaped_side]
    if findings.count == 1:
        return [f"The {bound.sense} bound is approached when {_what_escapes(bound)}." for bound in heavy]
    if not heavy:
        return []
    most = max(heavy, key=lambda bound: bound.escaped_mass)
    named = (
        f"The {most.sense} bound on {expectation_of(most.payoff)} is approached when {_what_escapes(most)}"
    )
    return [
        f"{named}; in all, {len(heavy)} of the bounds are only approached." if len(heavy) > 1 else f"{named}."
    ]


def _what_escapes(bound: Bound) -> str:
    worst = bound.worst_case
    lost = f"a probability of {worst.escaped_mass:.3g}"
    if not worst.escaped_mass:
        power = "" if worst.escaped_degree == 1 else f"^{worst.escaped_degree}"
        lost = f"a vanishing probability, which adds {worst.escaped_moment:.3g} to E[|X|{power}],"
    return f"{lost} escapes to {_INFINITIES[str(bound.escaped_side)]}"


def notes(findings: Findings) -> list[str]:
    """On each answer, and then on the calibration."""
    found: list[str] = []
    for answer in findings.payoffs:
        about = f"{expectation_of(answer.payoff)}: " if findings.count > 1 else ""
        own = [*notes_on_payoff(answer), *(doubt for bound in answer.sides for doubt in warnings_on(bound))]
        own += _against_sample(answer, findings.tail)
        own += [] if answer.error is None else [str(answer.error)]
        found += [f"{about}{note}" for note in own]
    for level in findings.levels:
        about = f"For {name_of(level, findings.tail)}: " if findings.count > 1 else ""
        own = [*level.quantile.notes, *(level.shortfall.notes if level.shortfall else ())]
        for note in own:
            kind = note.kind if isinstance(note, Remark) else "note"
            if kind != "assumption":
                found.append(note if kind == "convention" else f"{about}{note}")
        if level.level < 0.5 and isinstance(findings.tail, TailFacts):
            found.append(
                "A level is the share inside the quantile. For the value that 1 in 200 passes, give 99.5%."
            )
    compared = [each.comparison for each in findings.payoffs] + [each.comparison for each in findings.levels]
    found += [note for comparison in compared if comparison for note in comparison.notes]
    if isinstance(findings.tail.source, SampleSource):
        found += findings.tail.source.notes
    return list(dict.fromkeys(found))


def notes_on_payoff(answer: PayoffAnswer) -> list[str]:
    """That a part of the payoff is left out, and what would bring it in."""
    if not answer.sides or not answer.sides[0].tail_only or answer.sides[0].covers_all:
        return []
    found = ["The payoff is not zero outside the tail, and the bounds cover the tail only."]
    if all(bound.value == 0 for bound in answer.sides):
        other = "add --lower-tail" if answer.sides[0].tail.side == "upper" else "leave out --lower-tail"
        found.append(f"They are zero. Move the threshold, or for the other tail {other}.")
    else:
        found.append("A threshold further in would cover more of it.")
    return [" ".join(found)]


def _against_sample(answer: PayoffAnswer, tail: Facts) -> list[str]:
    """That the bounds rule out what the sample itself shows, unless that is only that it has not reached so far."""
    if not (len(answer.sides) == 2 and isinstance(tail, TailFacts) and isinstance(tail.source, SampleSource)):
        return []
    value, (upper, lower) = tail.source.average(answer.payoff, tail, inside=True), answer.sides
    if not value or not is_ruled_out(value, lower.value, upper.value):
        return []
    note = f"The sample's own value over the tail, {value:.3g}, lies outside the bounds, so check the assumptions."
    if tail.source.resolution and tail.order and upper.value == 0:
        note += " The bounds are on X before it is rounded, which has no probability at any single point."
    return [note]
