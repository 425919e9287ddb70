"""Bounds on the value at risk and the expected shortfall, from proved bounds on other payoffs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from lpbound.base.checks import probability
from lpbound.base.errors import InfeasibleError, UnboundedError
from lpbound.base.numbers import Rational, exact_number, round_down, round_up, simplest_type
from lpbound.core.certificate.formulation import functions_of
from lpbound.core.certificate.lengths import domains_of
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, moment_functions, require_facts
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.results.bound import Bound
from lpbound.data.infinite import why_infinite
from lpbound.questions.crossing import Search, quantile_distance
from lpbound.questions.levels import Kind, LevelCertificate, question_behind
from lpbound.questions.on_the_line import Line

# A bound on the way whose gap is a larger share of it can move the result noticeably.
_LOOSE = 1e-6
# The best point for a shortfall is sought to this share of the range in which it lies.
_SHORTFALL_TOLERANCE = 1e-10
# Before that search, the worst cases themselves propose at most this many points.
_FOLLOWING_STEPS = 6
# With the dozens of rows of a tail index, the last digits take most of the time. Its ladder costs far more than this.
_RTOL_WITH_LADDER = 1e-7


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
    """Proved bounds at points measured outwards, each started from the last. A loose one only widens the result."""

    def __init__(self, level: Rational, tail: Facts, options: dict[str, Any]) -> None:
        probability(level, "level")
        if any(isinstance(moment, TailIndex) for moment in require_facts(tail).moments):
            options = {"rtol": _RTOL_WITH_LADDER} | options
        self.level, self.tail, self.options = exact_number(level, "level"), tail, options_of(tail, **options)
        self.p = 1 - Fraction(self.level)
        self.chain, self.loose = Chain(), False
        self.doubts: tuple[str, ...] = ()
        #: The points at which p lies between the two proved sides.
        self.ties: list[tuple[Kind, Rational]] = []
        #: A family's quantile may lie at its origin, where the distance from that gives no scale.
        self.least_distance = _scale(tail) if isinstance(tail, Family) else 0.0

    def at(self, kind: Kind, x: Rational) -> Bound:
        payoff, sense = question_behind(kind, self.tail, self.tail.direction * x + 0)
        yardstick = 0.0 if kind == "shortfall" else float(self.p)
        bound = self.chain.solve(payoff, self.tail, sense, replace(self.options, yardstick=yardstick))
        self.loose |= not bound.converged and bound.gap > _LOOSE * max(abs(bound.value), yardstick)
        self.doubts = self.doubts or bound.doubts
        if min(bound.witness, bound.value) <= self.p <= max(bound.witness, bound.value):
            self.ties.append((kind, x))
        return bound

    def tied_away_from(self, kind: Kind, x: Rational) -> bool:
        """Whether the bound is p, as far as is proved, over a whole stretch beside the end x."""
        room = _LOOSE * (abs(float(x - _origin(self.tail))) + self.least_distance)
        return any(kind == other and abs(float(at - x)) > room for other, at in self.ties)

    def certificate(self, kind: Kind, value: Rational, x: Rational, bound: Bound) -> LevelCertificate:
        value, at = (self.tail.direction * point + 0 for point in (value, x))
        outer_side = replace(bound.certificate, reached=None, witness=None)
        return LevelCertificate(kind=kind, level=self.level, value=value, at=at, bound=outer_side)

    @property
    def notes(self) -> list[str]:
        loose = "Some bounds on the way did not converge: the result is valid, but may be loose."
        caveats = [moment.caveat for moment in self.tail.moments if moment.caveat]
        return [*self.doubts, loose, *caveats] if self.loose else [*self.doubts, *caveats]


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
    search = None if isinstance(tail, Family) else _search_on(tail, bounds.p)
    crossing = partial(_line_of(tail).crossing, p=bounds.p) if search is None else search.crossing
    ends: dict[str, float] = {"lower": -math.inf, "upper": math.inf}
    certificates, ties = {}, []
    inner, outer = ("lower", "upper") if tail.side == "upper" else ("upper", "lower")
    for end in (inner, outer):
        kind: Kind = "quantile_lower" if end == "lower" else "quantile_upper"
        found = crossing(partial(bounds.at, kind), inner=end == inner)
        if found is not None:
            certificates[end] = bounds.certificate(kind, found[0], *found)
            ends[end] = (round_down if end == "lower" else round_up)(certificates[end].value) + 0.0
            if bounds.tied_away_from(kind, found[0]):
                ties.append(f"The {end} end may be loose: the probability is 1 − level over a whole stretch.")
    if ends["lower"] > ends["upper"]:
        raise InfeasibleError(
            f"No tail fits: its quantile would be at least {ends['lower']!r} and at most {ends['upper']!r}.",
            tuple(tail.stated),
        )
    notes = bounds.notes + ties
    if search is None:
        notes += [_too_far(end) for end in (inner, outer) if end not in certificates]
        return QuantileBounds(**ends, notes=tuple(notes), certificates=certificates)
    if outer not in certificates:
        escapes = (
            "can escape to infinity" if math.inf in search.seen else "could not be ruled out at any distance"
        )
        finding = f"The outer bound is infinite: a probability of {float(bounds.p):.6g} {escapes}."
        advice = why_infinite(bounds.level, tail) or ("A cap on a moment, or an endpoint, would limit it.",)
        notes.append(" ".join((finding, *advice)))
    if inner not in certificates:
        notes.append(
            "The quantile may lie short of the threshold, where nothing is known. Move the threshold in."
        )
    return QuantileBounds(**ends, notes=tuple(notes), certificates=certificates)


def _too_far(end: str) -> str:
    return (
        f"The {end} end is infinite: that much probability could not be ruled out at any distance. "
        "A variance, or a bounded support, would limit it."
    )


def _origin(tail: Facts) -> Rational:
    """Where positions start, measured outwards."""
    return tail.origin if isinstance(tail, Family) else tail.rays[0].start


def _scale(tail: Facts) -> float:
    return max(domain.scale for domain in domains_of(functions_of(power(0), tail), tail, 0))


def _breaks(functions: list[Payoff]) -> list[Rational]:
    """Only with atoms can a bound jump, and it does so where a constraint has a break."""
    own = (f.breaks if isinstance(f, Piecewise) else f.breakpoints for f in functions)
    return sorted({simplest_type(b) for each in own for b in each})


def _search_on(tail: Facts, p: Fraction) -> Search:
    (ray,), (functions,) = tail.rays, functions_of(power(0), tail)
    breaks = [b for b in _breaks(functions) if tail.order == 0 and ray.start < b <= ray.end]
    return Search(p=p, start=ray.start, end=ray.end, scale=_scale(tail), breaks=breaks)


def _line_of(family: Facts) -> Line:
    assert isinstance(family, Family)
    low, high = family.outcomes
    breaks = [] if family.integer else _breaks(moment_functions(family))
    return Line(
        origin=family.origin, low=low, high=high, scale=_scale(family), breaks=breaks, integer=family.integer
    )


def _before_minimum(convex: Callable[[Rational], float], line: Line) -> Rational:
    """A point to the left of a convex function's minimum: the first, moving left, at which it has stopped falling."""
    t = line.origin
    for further in line.steps(-1):
        if convex(further) >= convex(t):
            return further
        t = further
    return t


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
    bounds, start = _Bounds(level, tail, options), _origin(tail)
    found: dict[float, tuple[Rational, Bound]] = {}

    @cache
    def at(t: Rational) -> float:
        bound = bounds.at("shortfall", t)
        value = round_up(Fraction(t) + Fraction(bound.value) / bounds.p)
        found[value] = t, bound
        return value

    try:
        first = at(start)
    except UnboundedError as error:
        verdict = "is unbounded" if error.shown else "could not be bounded"
        remedy = "A cap on the mean, or an endpoint,"
        if isinstance(tail, Family):
            remedy = "A variance, or a bounded support,"
        advice = why_infinite(bounds.level, tail, shortfall=True) or (f"{remedy} would make it finite.",)
        note = " ".join((f"The expected shortfall {verdict}.", *advice))
        return ShortfallBound(value=tail.direction * math.inf, notes=(note,))
    if isinstance(tail, Family) or not _follow_worst_cases(at, found, first, bounds):
        from scipy.optimize import minimize_scalar

        # The function is convex and at least t, so its minimum lies short of its value at the start.
        origin = round_up(_before_minimum(at, _line_of(tail)) if isinstance(tail, Family) else start)
        minimize_scalar(
            lambda u: at(origin + float(u) * max(first - origin, 0.0)),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": _SHORTFALL_TOLERANCE},
        )
    end = tail.outcomes[1] if isinstance(tail, Family) else tail.rays[0].end
    if end < min(found):
        at(end)
    best = min(found)
    certificate = bounds.certificate("shortfall", best, *found[best])
    return ShortfallBound(value=tail.direction * best, notes=tuple(bounds.notes), certificate=certificate)


def _follow_worst_cases(
    at: Callable[[Rational], float], found: dict[float, tuple[Rational, Bound]], value: float, bounds: _Bounds
) -> bool:
    """Move t to the quantile of the last worst case, while that helps. True if no t can do noticeably better.

    For that tail alone, t + E(X − t)₊/p is convex and least at its quantile. The bound is never below it.
    """
    start, p = _origin(bounds.tail), float(bounds.p)
    for _ in range(_FOLLOWING_STEPS):
        t, bound = found[value]
        distance = max(quantile_distance(bound.worst_case, p), 0.0)
        if not bound.converged or distance == math.inf:
            return False
        quantile = max(float(start) + distance, start)
        slope = 1 - float(bound.worst_case.sf(bounds.tail.direction * float(t))) / p
        if abs(slope * float(quantile - t)) <= bounds.options.rtol * float(value - start):
            return True
        last, value = value, at(quantile)
        if value >= last:
            return False
    return False
