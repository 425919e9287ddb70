"""The answers to all that a problem asks."""

from __future__ import annotations

from dataclasses import dataclass, replace

from lpbound.base.checks import Sense
from lpbound.base.errors import InputError, LpboundError, UnboundedError
from lpbound.base.numbers import Rational
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.engine.options import options_of
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.payoffs.payoff import Payoff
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


@dataclass(frozen=True)
class LevelAnswer:
    """A quantile with its shortfall, or a return level with its period."""

    level: Rational
    quantile: QuantileBounds
    shortfall: ShortfallBound | None = None
    period: Rational | None = None
    comparison: Comparison | None = None

    @property
    def claims(self) -> list[LevelCertificate]:
        """The proof of each end that is finite."""
        of_shortfall = self.shortfall and self.shortfall.certificate
        return [claim for claim in (*self.quantile.certificates.values(), of_shortfall) if claim]

    @property
    def notes(self) -> list[str]:
        """Those of the quantile and of the shortfall, each once."""
        return list(dict.fromkeys((*self.quantile.notes, *(self.shortfall.notes if self.shortfall else ()))))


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

    @property
    def bounds(self) -> list[Bound]:
        return [bound for answer in self.payoffs for bound in answer.sides]

    @property
    def certificates(self) -> list[Certificate | LevelCertificate]:
        """Those of the bounds, and those of the levels."""
        of_levels = (claim for answer in self.levels for claim in answer.claims)
        return [*(bound.certificate for bound in self.bounds), *of_levels]

    @property
    def comparisons(self) -> list[Comparison]:
        found = [each.comparison for each in self.payoffs] + [each.comparison for each in self.levels]
        return [comparison for comparison in found if comparison]

    @property
    def count(self) -> int:
        """How many things were asked for."""
        return len(self.payoffs) + len(self.levels)

    @property
    def variable(self) -> str:
        """What the axes of a picture call X."""
        return (self.data_file and self.data_file.column) or "x"


def findings_of(problem: Problem, payoffs: list[PayoffAnswer]) -> Findings:
    """With the answers on the payoffs, which the caller has found, and those on the levels and the periods."""
    levels = [_at_level(level, problem) for level in problem.levels]
    levels += [_at_period(period, problem) for period in problem.return_periods]
    return Findings(
        facts=problem.tail,
        payoffs=tuple(payoffs),
        levels=tuple(levels),
        per_year=problem.per_year,
        data_file=problem.data_file,
    )


def answer_payoff(payoff: Payoff, problem: Problem) -> PayoffAnswer:
    answer = (
        _both_sides(payoff, problem) if problem.claim is None else _on_claim(payoff, problem, *problem.claim)
    )
    comparison = compare(payoff, require_tail(problem.tail)) if problem.compare else None
    return replace(answer, verdicts=tuple(map(_verdict, answer.sides)), comparison=comparison)


def answer_decision(decision: Decision, problem: Problem) -> Findings:
    answer = PayoffAnswer(
        decision.bound.payoff, sides=(decision.bound,), verdicts=(_verdict(decision.bound),)
    )
    return replace(findings_of(problem, [answer]), decision=decision)


def _both_sides(payoff: Payoff, problem: Problem) -> PayoffAnswer:
    """Most conditional values have a bound on one side only, which is not lost for the other's sake."""
    sides, errors = [], list[UnboundedError]()
    for sense, solve in (("upper", upper_bound), ("lower", lower_bound)):
        try:
            sides.append(solve(payoff, problem.tail, **problem.options))
        except UnboundedError as error:
            if errors or not isinstance(payoff, Ratio):
                raise
            errors.append(UnboundedError(f"On the {sense} side: {error}", error.shown))
    return PayoffAnswer(payoff, sides=tuple(sides), error=errors[0] if errors else None)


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
