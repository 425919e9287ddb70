"""The answers to all that a problem asks."""

from __future__ import annotations

from dataclasses import dataclass

from lpbound.base.errors import InputError, LpboundError
from lpbound.base.numbers import Rational
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.engine.solve import lower_bound, upper_bound
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound
from lpbound.data.comparison import Comparison, compare, compare_quantile
from lpbound.data.reader.read import DataFile
from lpbound.files.problems import Problem
from lpbound.questions.cross_validation import Verdict, cross_validate
from lpbound.questions.levels import LevelCertificate
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound, quantile_bounds, shortfall_bound
from lpbound.questions.years import level_of_period, return_level


@dataclass(frozen=True)
class PayoffAnswer:
    payoff: Payoff
    #: The upper bound first. There are none after an error, and a report made in Python may have just one.
    sides: tuple[Bound, ...] = ()
    #: Of the closed form, for each side; None where it does not apply.
    verdicts: tuple[Verdict | None, ...] = ()
    comparison: Comparison | None = None
    error: LpboundError | None = None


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

    @property
    def bounds(self) -> list[Bound]:
        return [bound for answer in self.payoffs for bound in answer.sides]

    @property
    def certificates(self) -> list[Certificate]:
        """Those of the bounds, and those that the levels rest on."""
        behind_levels = [claim.bound for answer in self.levels for claim in answer.claims]
        return [bound.certificate for bound in self.bounds] + behind_levels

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
    sides = tuple(solve(payoff, problem.tail, **problem.options) for solve in (upper_bound, lower_bound))
    comparison = compare(payoff, require_tail(problem.tail)) if problem.compare else None
    return PayoffAnswer(
        payoff=payoff, sides=sides, verdicts=tuple(map(_verdict, sides)), comparison=comparison
    )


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
