"""The answers to all that a problem asks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lpbound.answers.towers import tower_of
from lpbound.base.checks import Sense
from lpbound.base.errors import InputError, LpboundError, SolverError, UnboundedError
from lpbound.base.numbers import Rational
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.engine.options import options_of
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import extent_of_layer
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound
from lpbound.data.comparison import Comparison, compare, compare_quantile
from lpbound.data.reader.read import DataFile
from lpbound.files.problems import Problem
from lpbound.questions.bounds import lower_bound, upper_bound, with_warnings
from lpbound.questions.claims import ClaimCheck, check_claim
from lpbound.questions.cross_validation import Verdict, cross_validate
from lpbound.questions.decisions import Decision
from lpbound.questions.levels import LevelCertificate
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound, quantile_bounds, shortfall_bound
from lpbound.questions.years import level_of_period, return_level


@dataclass(frozen=True)
class PayoffAnswer:
    payoff: Payoff
    #: The upper bound first. There are none after an error. A claim, a decision or a report made in Python has one.
    sides: tuple[Bound, ...] = ()
    #: Of the closed form, for each side; None where it does not apply.
    verdicts: tuple[Verdict | None, ...] = ()
    comparison: Comparison | None = None
    #: Of a ratio, one side may have an error while the other has a bound.
    error: LpboundError | None = None
    check: ClaimCheck | None = None

    @property
    def objections(self) -> list[str]:
        """What the sample says against either side, each once."""
        return list(dict.fromkeys(objection for bound in self.sides for objection in bound.objections))


@dataclass(frozen=True)
class LevelAnswer:
    """A quantile with its shortfall, or a return level with its period. From Python, a shortfall may stand alone."""

    level: Rational
    quantile: QuantileBounds | None
    shortfall: ShortfallBound | None = None
    period: Rational | None = None
    comparison: Comparison | None = None

    @property
    def claims(self) -> list[LevelCertificate]:
        """The proof of each end that is finite."""
        of_quantile = self.quantile.certificates.values() if self.quantile else ()
        of_shortfall = self.shortfall and self.shortfall.certificate
        return [claim for claim in (*of_quantile, of_shortfall) if claim]

    @property
    def notes(self) -> list[str]:
        """Those of the quantile and of the shortfall, each once."""
        return list(
            dict.fromkeys(note for found in (self.quantile, self.shortfall) if found for note in found.notes)
        )


@dataclass(frozen=True)
class Findings:
    """Everything that was asked about one set of facts."""

    facts: Facts
    payoffs: tuple[PayoffAnswer, ...] = ()
    levels: tuple[LevelAnswer, ...] = ()
    per_year: Rational | None = None
    data_file: DataFile | None = None
    #: If there is one, the only payoff is that of the decision.
    decision: Decision | None = None
    #: On the sum of the layers among the payoffs.
    tower: PayoffAnswer | None = None

    @property
    def answers(self) -> list[PayoffAnswer]:
        """On the payoffs, and after the last of the layers, on their tower."""
        if self.tower is None:
            return list(self.payoffs)
        after = 1 + max(i for i, answer in enumerate(self.payoffs) if extent_of_layer(answer.payoff))
        return [*self.payoffs[:after], self.tower, *self.payoffs[after:]]

    @property
    def bounds(self) -> list[Bound]:
        return [bound for answer in self.answers for bound in answer.sides]

    @property
    def certificates(self) -> list[Certificate | LevelCertificate]:
        """Those of the bounds, and those of the levels."""
        of_levels = (claim for answer in self.levels for claim in answer.claims)
        return [*(bound.certificate for bound in self.bounds), *of_levels]

    @property
    def comparisons(self) -> list[Comparison]:
        found = [each.comparison for each in self.answers] + [each.comparison for each in self.levels]
        return [comparison for comparison in found if comparison]

    @property
    def count(self) -> int:
        """How many things were asked for."""
        return len(self.payoffs) + len(self.levels)

    @property
    def is_of_annual_extremes(self) -> bool:
        """Then X is a year's extreme, and the year's other values are gone, so that nothing sums over a year."""
        return self.data_file is not None and self.data_file.taken != "values"

    @property
    def variable(self) -> str:
        """What the axes of a picture call X."""
        return (self.data_file and self.data_file.column) or "x"


def findings_of(problem: Problem, payoffs: list[PayoffAnswer]) -> Findings:
    """With the answers on the payoffs, which the caller has found, and those on the tower, levels and periods."""
    levels = [_at_level(level, problem) for level in problem.levels]
    levels += [_at_period(period, problem) for period in problem.return_periods]
    tower = tower_of([answer.payoff for answer in payoffs])
    is_answered = all(answer.sides for answer in payoffs if extent_of_layer(answer.payoff))
    return Findings(
        facts=problem.tail,
        payoffs=tuple(payoffs),
        levels=tuple(levels),
        per_year=problem.per_year,
        data_file=problem.data_file,
        tower=answer_or_error(tower, problem) if tower and is_answered else None,
    )


def answer_payoff(payoff: Payoff, problem: Problem) -> PayoffAnswer:
    """Most conditional values have a bound on one side only. Any other payoff's infinite bound is an error."""
    if problem.claim is not None:
        answer = _on_claim(payoff, problem, *problem.claim)
    else:
        answer = both_sides(
            payoff, problem.tail, problem.options, most_infinite=int(isinstance(payoff, Ratio))
        )
    return checked_and_compared(answer, problem.tail, compared=problem.compare)


def answer_or_error(payoff: Payoff, problem: Problem) -> PayoffAnswer:
    """One payoff's failure must not lose the others."""
    try:
        return answer_payoff(payoff, problem)
    except (InputError, SolverError, UnboundedError) as error:
        return PayoffAnswer(payoff, error=error)


def checked_and_compared(answer: PayoffAnswer, facts: Facts, *, compared: bool = False) -> PayoffAnswer:
    """With the closed form's verdicts, and if they are asked for, the usual estimates."""
    comparison = compare(answer.payoff, require_tail(facts)) if compared else None
    return replace(answer, verdicts=tuple(map(_verdict, answer.sides)), comparison=comparison)


def findings_on_decision(decision: Decision) -> Findings:
    bound = decision.bound
    answer = checked_and_compared(PayoffAnswer(bound.payoff, sides=(bound,)), bound.tail)
    return Findings(bound.tail, payoffs=(answer,), decision=decision)


def both_sides(
    payoff: Payoff, facts: Facts, options: Mapping[str, Any], *, most_infinite: int
) -> PayoffAnswer:
    """Raises UnboundedError if more sides than `most_infinite` have no bound."""
    sides, errors = [], dict[str, UnboundedError]()
    for sense, solve in (("upper", upper_bound), ("lower", lower_bound)):
        try:
            sides.append(solve(payoff, facts, **options))
        except UnboundedError as error:
            if len(errors) == most_infinite:
                raise
            errors[sense] = error
    if not errors:
        return PayoffAnswer(payoff, sides=tuple(sides))
    reasons = " ".join(f"On the {sense} side: {error}" for sense, error in errors.items())
    shown = all(error.shown for error in errors.values())
    return PayoffAnswer(payoff, sides=tuple(sides), error=UnboundedError(reasons, shown))


def _on_claim(payoff: Payoff, problem: Problem, sense: Sense, claim: Rational) -> PayoffAnswer:
    check = check_claim(payoff, problem.tail, sense, claim, options_of(problem.tail, **problem.options))
    return PayoffAnswer(payoff, sides=() if check.lp is None else (with_warnings(check.lp),), check=check)


def _verdict(bound: Bound) -> Verdict | None:
    try:
        return cross_validate(bound.payoff, bound.tail, bound.sense, bound=bound).verdict
    except InputError:
        return None


def _at_level(level: Rational, problem: Problem) -> LevelAnswer:
    return LevelAnswer(
        level=level,
        quantile=quantile_bounds(level, problem.tail, **problem.options),
        shortfall=shortfall_bound(level, problem.tail, **problem.options),
        comparison=_compared(level, problem),
    )


def _at_period(period: Rational, problem: Problem) -> LevelAnswer:
    assert problem.per_year is not None
    level = level_of_period(period, problem.per_year)
    found = return_level(period, problem.tail, per_year=problem.per_year, **problem.options)
    return LevelAnswer(level=level, quantile=found, period=period, comparison=_compared(level, problem))


def _compared(level: Rational, problem: Problem) -> Comparison | None:
    return compare_quantile(level, require_tail(problem.tail)) if problem.compare else None
