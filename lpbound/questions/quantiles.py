"""Bounds on the value at risk and the expected shortfall, from proved bounds on other payoffs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, Protocol, runtime_checkable

from lpbound.base.checks import probability
from lpbound.base.errors import InfeasibleError, UnboundedError
from lpbound.base.numbers import Rational, exact_number, is_finite, printable, round_down, round_up
from lpbound.core.certificate.domains import typical_length
from lpbound.core.engine.options import budget_of, options_of
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.results.bound import Bound
from lpbound.questions.crossing import FARTHEST, Search, quantile_of
from lpbound.questions.levels import Kind, LevelCertificate, question_behind
from lpbound.wording import levels as wording

# A bound on the way whose gap is a larger share of it can move the result noticeably.
_LOOSE = 1e-6
# The best point for a shortfall is sought to this share of the range in which it lies.
_SHORTFALL_TOLERANCE = 1e-10
# Before that search, the worst cases themselves propose at most this many points.
_FOLLOWING_STEPS = 6
# With the dozens of rows of a tail index, the last digits take most of the time. Its ladder costs far more than this.
_RTOL_WITH_LADDER = 1e-7
# All the bounds on the way share a budget, which is that of so many hard bounds.
_HARD_BOUNDS = 2
# Steps away from the origin, in search of the far side of a minimum, grow by this factor.
_STRIDE = 4


@runtime_checkable
class Adviser(Protocol):
    """A source of facts that can say why they leave a level without an outer bound, and what would give it one."""

    def why_infinite(self, level: Rational, tail: Facts, *, shortfall: bool) -> tuple[str, ...]: ...

    def reach_in_years(self, period: Rational, tail: Facts, per_year: float) -> list[str]: ...


@dataclass(frozen=True)
class QuantileBounds:
    """Where a quantile lies, for every tail that fits.

    Attributes
    ----------
    lower, upper : float
    notes : tuple of str
        Why an end is infinite, or may be loose.
    certificates : dict of LevelCertificate
        The proof of each finite end, by "lower" and "upper".
    """

    lower: float
    upper: float
    notes: tuple[str, ...]
    certificates: dict[str, LevelCertificate] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True)
class ShortfallBound:
    """The outermost that the expected shortfall can be.

    Attributes
    ----------
    value : float
    notes : tuple of str
        Why it is infinite, or may be loose.
    certificate : LevelCertificate or None
        Its proof, if it is finite.
    """

    value: float
    notes: tuple[str, ...]
    certificate: LevelCertificate | None = field(default=None, repr=False, compare=False)


class _Bounds:
    """Proved bounds at points that are measured towards the side of the facts, each started from the last.

    A loose one only widens the result.
    """

    def __init__(self, level: Rational, facts: Facts, options: dict[str, Any]) -> None:
        probability(level, "level")
        if any(isinstance(moment, TailIndex) for moment in require_facts(facts).moments):
            options = {"rtol": _RTOL_WITH_LADDER} | options
        self.level = exact_number(level, "level")
        self.p = 1 - Fraction(self.level)
        share = float(self.p) / (facts.mass_range[1] or 1.0)
        self.facts = facts
        for x in (x for moment in facts.moments for x in moment.beyond_share(share)):
            self.facts = self.facts.following(exceedance(x))
        checked = options_of(facts, **options)
        self.options = replace(checked, budget=budget_of(facts, checked.max_rounds, _HARD_BOUNDS))
        self.origin: Rational = facts.direction * facts.origin + 0
        self.chain = Chain(fixed_rows=True)
        self.solved: dict[tuple[Kind, Rational], Bound] = {}

    def at(self, kind: Kind, x: Rational) -> Bound:
        if (kind, x) not in self.solved:
            payoff, sense = question_behind(kind, self.facts, self.facts.direction * x + 0)
            options = replace(self.options, yardstick=self._yardstick(kind))
            with options.budget.with_progress():
                self.solved[kind, x] = self.chain.solve(payoff, self.facts, sense, options)
        return self.solved[kind, x]

    def _yardstick(self, kind: Kind) -> float:
        return 0.0 if kind == "shortfall" else float(self.p)

    def tied_away_from(self, kind: Kind, x: Rational, least_distance: float) -> bool:
        """Whether the bound is p, as far as is proved, over a whole stretch beside the end x."""
        room = _LOOSE * (abs(float(x - self.origin)) + least_distance)
        return any(
            min(bound.witness, bound.value) <= self.p <= max(bound.witness, bound.value)
            for (other, at), bound in self.solved.items()
            if other == kind and abs(float(at - x)) > room
        )

    def certificate(self, kind: Kind, value: Rational, x: Rational) -> LevelCertificate:
        outer_side = replace(self.at(kind, x).certificate, reached=None, witness=None)
        value, at = (printable(self.facts.direction * point + 0) for point in (value, x))
        return LevelCertificate(kind=kind, level=self.level, value=value, at=at, bound=outer_side)

    def notes(self) -> list[str]:
        found = list(next((bound.doubts for bound in self.solved.values() if bound.doubts), ()))
        if any(
            not bound.converged and bound.gap > _LOOSE * max(abs(bound.value), self._yardstick(kind))
            for (kind, _), bound in self.solved.items()
        ):
            found.append(wording.LOOSE_STEPS)
        return found + [moment.caveat for moment in self.facts.moments if moment.caveat]

    def advice(self, *, shortfall: bool) -> tuple[str, ...]:
        source = self.facts.source
        return (
            source.why_infinite(self.level, self.facts, shortfall=shortfall)
            if isinstance(source, Adviser)
            else ()
        )


def quantile_bounds(level: Rational, tail: Facts, **options: Any) -> QuantileBounds:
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
    bounds = _Bounds(level, tail, options)
    searches = [Search(tail, ray, bounds.p) for ray in tail.rays]
    ends: dict[str, float] = {"lower": -math.inf, "upper": math.inf}
    certificates, ties = {}, []
    inner, outer = ("lower", "upper") if tail.side == "upper" else ("upper", "lower")
    for end in (inner, outer):
        kind: Kind = "quantile_lower" if end == "lower" else "quantile_upper"
        search = searches[0]
        if len(searches) == 2 and bounds.at(kind, search.start).value <= bounds.p:
            search = searches[1]  # the crossing lies to the left of the origin
        x = search.crossing(partial(bounds.at, kind), inner=end == inner)
        if x is not None:
            certificates[end] = bounds.certificate(kind, x, x)
            ends[end] = (round_down if end == "lower" else round_up)(certificates[end].value) + 0.0
            ties += (
                [wording.flat_stretch(end)] if bounds.tied_away_from(kind, x, search.least_distance) else []
            )
    if ends["lower"] > ends["upper"]:
        raise InfeasibleError(
            f"No tail fits: its quantile would be at least {ends['lower']!r} and at most {ends['upper']!r}.",
            tuple(tail.stated),
        )
    notes = bounds.notes() + ties
    if tail.threshold is None:
        notes += [wording.infinite_end(end) for end in (inner, outer) if end not in certificates]
    else:
        if outer not in certificates:
            advice, escapes = bounds.advice(shortfall=False), math.inf in search.seen
            notes.append(wording.infinite_outer_end(float(bounds.p), advice, escapes=escapes))
        if inner not in certificates:
            notes.append(wording.SHORT_OF_THRESHOLD)
    return QuantileBounds(**ends, notes=tuple(notes), certificates=certificates)


def shortfall_bound(level: Rational, tail: Facts, **options: Any) -> ShortfallBound:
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
    bounds = _Bounds(level, tail, options)
    shortfall = partial(_shortfall_through, bounds)
    try:
        first = shortfall(bounds.origin)
    except UnboundedError as error:
        advice, in_tail = bounds.advice(shortfall=True), tail.threshold is not None
        note = wording.infinite_shortfall(advice, shown=error.shown, in_tail=in_tail)
        return ShortfallBound(value=tail.direction * math.inf, notes=(note,))
    least, most = sorted(tail.direction * end + 0 for end in tail.outcomes)
    if not _follow_worst_cases(bounds):
        from scipy.optimize import minimize_scalar

        # The function is convex and at least t, so its minimum lies short of its value at the origin.
        left = round_up(_before_minimum(bounds, least))
        minimize_scalar(
            lambda u: shortfall(left + float(u) * max(first - left, 0.0)),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": _SHORTFALL_TOLERANCE},
        )
    best = min((t for _, t in bounds.solved), key=shortfall)
    if most < shortfall(best):
        best = min(best, most, key=shortfall)
    certificate = bounds.certificate("shortfall", shortfall(best), best)
    return ShortfallBound(
        value=tail.direction * shortfall(best), notes=tuple(bounds.notes()), certificate=certificate
    )


def _shortfall_through(bounds: _Bounds, t: Rational) -> float:
    """At least t + E(X − t)₊/p, for every distribution that fits."""
    return round_up(Fraction(t) + Fraction(bounds.at("shortfall", t).value) / bounds.p)


def _follow_worst_cases(bounds: _Bounds) -> bool:
    """Move t to the quantile of the last worst case, while that helps. True if no t can do noticeably better.

    For that distribution alone, t + E(X − t)₊/p is convex and least at its quantile. The bound is never below it.
    """
    t, p = bounds.origin, float(bounds.p)
    for _ in range(_FOLLOWING_STEPS):
        bound, value = bounds.at("shortfall", t), _shortfall_through(bounds, t)
        quantile = quantile_of(bound, p)
        if not (bound.converged and is_finite(quantile)):
            return False
        slope = 1 - float(bound.worst_case.sf(bounds.facts.direction * float(t))) / p
        if abs(slope * float(quantile - t)) <= bounds.options.rtol * abs(float(value - bounds.origin)):
            return True
        if _shortfall_through(bounds, quantile) >= value:
            return False
        t = quantile
    return False


def _before_minimum(bounds: _Bounds, least: Rational) -> Rational:
    """A t short of the best one: the first, going back from the origin, at which the bound has stopped falling."""
    t, scale = bounds.origin, typical_length(bounds.facts)
    distance = scale
    while t > least and distance <= FARTHEST * scale:
        last, t = t, max(float(bounds.origin) - distance, least)
        if _shortfall_through(bounds, t) >= _shortfall_through(bounds, last):
            break
        distance *= _STRIDE
    return t
