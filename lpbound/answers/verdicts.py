"""The sentences that come before the bounds: the verdict on a claim, or the decision."""

from __future__ import annotations

from lpbound.answers.findings import Findings
from lpbound.base.checks import Sense
from lpbound.base.numbers import outward, written
from lpbound.core.payoffs.properties import expectation_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.worst_case import escape_in_words, parts_in_words
from lpbound.questions.claims import ClaimCheck
from lpbound.wording import claims, decisions
from lpbound.wording.worst_cases import counterexample

# A counterexample's value gets enough digits to be told from a claim that it passes.
_DIGITS = 10


def leading_sentences(findings: Findings) -> list[str]:
    if (found := findings.decision) is not None:
        return [decisions.headline(found.decision, found.objective, is_cost=found.bound.sense == "upper")]
    return [sentence for answer in findings.payoffs if answer.check for sentence in on_claim(answer.check)]


def on_claim(check: ClaimCheck) -> list[str]:
    """The verdict, what it leaves out, and any counterexample."""
    is_whole = (
        check.tail.threshold is None or isinstance(check.payoff, Ratio) or (check.lp and check.lp.covers_all)
    )
    quantity = expectation_of(check.payoff) if is_whole else check.tail.quantity(check.payoff)
    inequality = f"{quantity} {'<=' if check.sense == 'upper' else '>='} {written(check.claim)}"
    left_out = [] if is_whole else [claims.on_part_only(expectation_of(check.payoff))]
    if check.verdict == "agree" and check.lp is not None:
        distance = abs(check.lp.value - float(check.claim))
        return [claims.agreement(inequality, distance, is_proved=check.is_proved), *left_out]
    inwards: Sense = "lower" if check.sense == "upper" else "upper"
    reached = None if check.reached is None else outward(check.reached, inwards, _DIGITS)
    verdict = claims.verdict(
        inequality, check.verdict, improvement=check.improvement, reached=reached, infinite=check.lp is None
    )
    worst = check.counterexample
    breaks_it = [] if worst is None else [counterexample(parts_in_words(worst), escape_in_words(worst))]
    return [verdict, *left_out, *breaks_it]
