"""Bounds on the value at risk and the expected shortfall, from proved bounds on other payoffs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, Protocol, Unpack, runtime_checkable

from lpbound.base.checks import probability
from lpbound.base.display import Displayed
from lpbound.base.errors import InfeasibleError, UnboundedError, warn_of
from lpbound.base.numbers import Rational, exact_number, round_down, round_up
from lpbound.core.engine.options import Options, SolverOptions, budget_of, options_of
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.questions.covered_levels import covered_quantile, covered_shortfall
from lpbound.questions.level_search import ends_of, search_quantile, search_shortfall
from lpbound.questions.levels import LevelCertificate
from lpbound.questions.review import reviewer_of
from lpbound.wording import levels as wording
from lpbound.wording.remark import Remark

# With the dozens of rows of a tail index, the last digits take most of the time. Its ladder costs far more than this.
_RTOL_WITH_LADDER = 1e-7
# All the bounds on the way share a budget, which is that of so many hard bounds.
_HARD_BOUNDS = 2


@runtime_checkable
class Adviser(Protocol):
    """A sample behind the facts, which can say why a level has no outer bound, and what would give it one."""

    @property
    def size(self) -> int: ...

    def why_infinite(self, level: Rational, tail: Facts, *, shortfall: bool) -> tuple[str, ...]: ...

    def reach_in_years(self, period: Rational, tail: Facts, per_year: float) -> list[str]: ...


class Asked(NamedTuple):
    """The question that a result answers. A return level has its period and its rate."""

    facts: Facts
    level: Rational
    period: Rational | None = None
    per_year: Rational | None = None


@dataclass(frozen=True)
class QuantileBounds(Displayed):
    """Where a quantile lies, for every tail that fits. It prints, shows and plots as `Bounds` does.

    Attributes
    ----------
    lower, upper : float
    notes : tuple of str
        What any sample says against it, which is a warning too; and why an end is infinite, or may be loose.
    certificates : dict of LevelCertificate
        The proof of each finite end, by "lower" and "upper".
    """

    lower: float
    upper: float
    notes: tuple[str, ...]
    certificates: dict[str, LevelCertificate] = field(default_factory=dict, repr=False, compare=False)
    asked: Asked | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class ShortfallBound(Displayed):
    """The outermost that the expected shortfall can be. It prints, shows and plots as `Bounds` does.

    Attributes
    ----------
    value : float
    notes : tuple of str
        As for `QuantileBounds`.
    certificate : LevelCertificate or None
        Its proof, if it is finite.
    """

    value: float
    notes: tuple[str, ...]
    certificate: LevelCertificate | None = field(default=None, repr=False, compare=False)
    asked: Asked | None = field(default=None, repr=False, compare=False)

    def __float__(self) -> float:
        return self.value


def quantile_bounds(level: Rational, tail: Facts, **options: Unpack[SolverOptions]) -> QuantileBounds:
    """Bounds on the value at risk: the point beyond which the tail has probability 1 − level.

    Parameters
    ----------
    level : number
        Between 0 and 1, such as 0.995.
    tail : Tail or Family
    **options
        Those of `upper_bound`. The back end is "highs" wherever that can do the job.

    Returns
    -------
    QuantileBounds
        The outer end is infinite if that much mass can escape, and the inner end if the quantile may lie short
        of the threshold.

    Raises
    ------
    InputError
        If an argument is malformed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    Cantelli's inequality:

    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1), lb.Moment("x^2", 2)])
    >>> found = lb.quantile_bounds(0.8, tail)
    >>> round(found.lower, 6), round(found.upper, 6), found.certificates["upper"].verify()
    (0.5, 3.0, True)
    """
    level, checked = _checked(level, tail, options)
    search = covered_quantile if tail.unknown else search_quantile
    with checked.budget.with_progress():
        certificates, notes, escapes = search(level, tail, checked)
    ends = {"lower": -math.inf, "upper": math.inf}
    for end, certificate in certificates.items():
        ends[end] = (round_down if end == "lower" else round_up)(certificate.value) + 0.0
    inner, outer = ends_of(tail)
    if ends["lower"] > ends["upper"]:
        raise InfeasibleError(
            f"No tail fits: its quantile would be at least {ends['lower']!r} and at most {ends['upper']!r}.",
            tuple(tail.stated),
        )
    if tail.threshold is None:
        notes += [wording.infinite_end(end) for end in (inner, outer) if end not in certificates]
    else:
        if outer not in certificates:
            advice = _advice(level, tail, shortfall=False)
            notes.append(wording.infinite_outer_end(float(1 - Fraction(level)), advice, escapes=escapes))
        if inner not in certificates:
            notes.append(wording.SHORT_OF_THRESHOLD)
    if reviewer := reviewer_of(tail):
        notes[:0] = _issued(reviewer.on_quantile(level, tail, ends["lower"], ends["upper"]))
    return QuantileBounds(**ends, notes=tuple(notes), certificates=certificates, asked=Asked(tail, level))


def shortfall_bound(level: Rational, tail: Facts, **options: Unpack[SolverOptions]) -> ShortfallBound:
    """A bound on the expected shortfall: the mean of the outermost 1 − level of outcomes.

    That mean is the least over t of t + E(X − t)₊/(1 − level), so every t in the tail gives a valid bound.

    Parameters
    ----------
    level, tail, **options
        As for `quantile_bounds`.

    Returns
    -------
    ShortfallBound
        Infinite unless a moment is capped, or the tail has an endpoint.

    Raises
    ------
    InputError
        If an argument is malformed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1), lb.Moment("x^2", 2)])
    >>> round(lb.shortfall_bound(0.8, tail).value, 6)
    3.0
    """
    level, checked = _checked(level, tail, options)
    search = covered_shortfall if tail.unknown else search_shortfall
    try:
        with checked.budget.with_progress():
            certificate, notes = search(level, tail, checked)
    except UnboundedError as error:
        advice, in_tail = _advice(level, tail, shortfall=True), tail.threshold is not None
        note = wording.infinite_shortfall(advice, shown=error.shown, in_tail=in_tail)
        return ShortfallBound(value=tail.direction * math.inf, notes=(note,), asked=Asked(tail, level))
    if reviewer := reviewer_of(tail):
        notes[:0] = _issued(reviewer.on_shortfall(level, tail, float(certificate.value)))
    return ShortfallBound(
        value=float(certificate.value), notes=tuple(notes), certificate=certificate, asked=Asked(tail, level)
    )


def _issued(doubts: list[Remark]) -> list[Remark]:
    warn_of(doubts)
    return doubts


def _checked(level: Rational, facts: Facts, options: SolverOptions) -> tuple[Rational, Options]:
    probability(level, "level")
    if any(isinstance(moment, TailIndex) for moment in require_facts(facts).moments):
        options = {"rtol": _RTOL_WITH_LADDER, **options}
    checked = options_of(facts, **options)
    budget = budget_of(facts, checked.max_rounds, _HARD_BOUNDS)
    return exact_number(level, "level"), replace(checked, budget=budget)


def _advice(level: Rational, facts: Facts, *, shortfall: bool) -> tuple[str, ...]:
    source = facts.source
    return source.why_infinite(level, facts, shortfall=shortfall) if isinstance(source, Adviser) else ()
