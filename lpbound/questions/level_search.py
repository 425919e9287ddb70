"""The searches for the ends of a quantile and for a shortfall, on facts that make one moment problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from lpbound.base.checks import Sense
from lpbound.base.numbers import Rational, is_finite, printable, round_up
from lpbound.core.certificate.domains import typical_length
from lpbound.core.engine.options import Options
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.results.bound import Bound
from lpbound.questions.crossing import FARTHEST, Search, quantile_of
from lpbound.questions.levels import Kind, LevelCertificate, is_inner, question_behind
from lpbound.wording import levels as wording

# A bound on the way whose gap is a larger share of it can move the result noticeably.
_LOOSE = 1e-6
# The best point for a shortfall is sought to this share of the range in which it lies.
_SHORTFALL_TOLERANCE = 1e-10
# Before that search, the worst cases themselves propose at most this many points.
_FOLLOWING_STEPS = 6
# Steps away from the origin, in search of the far side of a minimum, grow by this factor.
_STRIDE = 4


class Finding(NamedTuple):
    """One claim, and what is to be said beside it."""

    certificate: LevelCertificate
    notes: list[str]


class Quantile(NamedTuple):
    #: Of each finite end, by "lower" and "upper".
    certificates: dict[str, LevelCertificate]
    notes: list[str]
    #: Whether a distribution that fits was seen to send more than 1 − level to infinity.
    escapes: bool = False


class _Bounds:
    """Proved bounds at points that are measured towards the side of the facts, each started from the last.

    A loose one only widens the result.
    """

    def __init__(self, level: Rational, facts: Facts, options: Options) -> None:
        self.level, self.options = level, options
        self.p = 1 - Fraction(self.level)
        share = float(self.p) / (facts.mass_range[1] or 1.0)
        self.facts = facts
        for x in (x for moment in facts.moments for x in moment.beyond_share(share)):
            self.facts = self.facts.following(exceedance(x))
        self.origin: Rational = facts.direction * facts.origin + 0
        self.chain = Chain(fixed_rows=True)
        self.solved: dict[tuple[Kind, Rational], Bound] = {}

    def at(self, kind: Kind, x: Rational) -> Bound:
        if (kind, x) not in self.solved:
            payoff, sense = question_behind(kind, self.facts, self.facts.direction * x + 0)
            options = replace(self.options, yardstick=self._yardstick(kind))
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


def ends_of(facts: Facts) -> tuple[Sense, Sense]:
    """The inner end of a quantile, and the outer one."""
    return ("lower", "upper") if facts.side == "upper" else ("upper", "lower")


def kind_of(end: Sense) -> Kind:
    return "quantile_lower" if end == "lower" else "quantile_upper"


def search_quantile(
    level: Rational, facts: Facts, options: Options, ends: Sequence[Sense] | None = None
) -> Quantile:
    """By default of both ends. The worst cases that the inner one meets shorten the search for the outer one."""
    bounds = _Bounds(level, facts, options)
    searches = [Search(facts, ray, bounds.p) for ray in facts.rays]
    certificates: dict[str, LevelCertificate] = {}
    ties = []
    for end in ends or ends_of(facts):
        kind, search = kind_of(end), searches[0]
        if len(searches) == 2 and bounds.at(kind, search.start).value <= bounds.p:
            search = searches[1]  # the crossing lies to the left of the origin
        x = search.crossing(partial(bounds.at, kind), inner=is_inner(kind, facts))
        if x is not None:
            certificates[end] = bounds.certificate(kind, x, x)
            if bounds.tied_away_from(kind, x, search.least_distance):
                ties.append(wording.flat_stretch(end))
    return Quantile(certificates, bounds.notes() + ties, escapes=math.inf in searches[0].seen)


def quantile_at(
    level: Rational, facts: Facts, options: Options, end: Sense, x: Rational
) -> LevelCertificate | None:
    """The claim that this end does not pass x, if one solve proves it."""
    bounds, kind = _Bounds(level, facts, options), kind_of(end)
    is_above = bounds.at(kind, x).value > bounds.p
    return bounds.certificate(kind, x, x) if is_above == is_inner(kind, facts) else None


def search_shortfall(level: Rational, facts: Facts, options: Options) -> Finding:
    """Raises UnboundedError if there is no bound."""
    bounds = _Bounds(level, facts, options)
    shortfall = partial(_shortfall_through, bounds)
    first = shortfall(bounds.origin)
    least, most = sorted(facts.direction * end + 0 for end in facts.outcomes)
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
    return Finding(bounds.certificate("shortfall", shortfall(best), best), bounds.notes())


def shortfall_at(level: Rational, facts: Facts, options: Options, t: Rational) -> LevelCertificate:
    """The claim that one solve gives, through the point t."""
    bounds = _Bounds(level, facts, options)
    return bounds.certificate("shortfall", _shortfall_through(bounds, t), t)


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
