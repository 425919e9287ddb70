"""A proved witness, in floats and in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from flint import fmpq

from lpbound.base.numbers import Rational, simplest_type, to_float
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Escape, Part, Ramp
from lpbound.core.facts.facts import Facts
from lpbound.core.gauge import CONSTANT, Gauge, whole_power
from lpbound.core.problem import Branch
from lpbound.core.results.escapes import in_distance
from lpbound.core.results.worst_case import WorstCase, escaping


def summarise(facts: Facts, mixture: Mixture | None, reach: float) -> WorstCase:
    """Each group of ramps becomes one, at their mean length. Without a mixture, the worst case is empty."""
    ramps: list[tuple[Rational, float]] = []
    escapes: dict[int, list[tuple[Gauge, float]]] = {-1: [], 1: []}
    for direction, part, amount in () if mixture is None else _shares(mixture):
        if isinstance(part, Escape):
            assert mixture is not None
            escapes[direction].append(_escaped(mixture.problem.branches[part.branch], part.degree, amount))
        else:
            # An atom keeps every digit, since a float might put it on the wrong side of a jump.
            length = to_float(part.length) if facts.order else simplest_type(part.length)
            ramps.append((direction * facts.direction * length + 0, amount))
    # Every branch may hold a part of the atom at the origin.
    atom = sum(mass for length, mass in ramps if not length)
    ramps = sorted([(length, mass) for length, mass in ramps if length] + ([(0.0, atom)] if atom else []))
    # A slower escape makes any faster moment infinite, so only the slowest shows.
    left, right = (min(escapes[direction], default=(CONSTANT, 0.0)) for direction in (-1, 1))
    slowest = min((rate for rate, amount in (left, right) if amount), default=CONSTANT)
    return WorstCase(
        threshold=facts.origin,
        order=facts.order,
        lengths=tuple(length for length, _ in ramps),
        masses=tuple(mass for _, mass in ramps),
        **escaping(slowest, sum((amount for own, amount in (left, right) if own == slowest), 0.0)),
        direction=facts.direction,
        reach=reach,
        escapes_by_side=(left, right) if facts.threshold is None else None,
        integer=facts.integer,
    )


def _escaped(branch: Branch, degree: int, weight: float) -> tuple[Gauge, float]:
    """The rate of an escape, and how much of the expectation of that function it carries."""
    ranking = branch.ranking
    if ranking is None:
        return whole_power(degree), weight
    rate, factor = in_distance(ranking.gauges[degree], ranking.edge)
    # One unit of weight adds unit^−degree to the expectation of the gauge times its multiple.
    per_weight = 1 / (ranking.multiples[degree] * Fraction(ranking.unit) ** degree)
    return rate, to_float(Fraction(weight) * per_weight / factor)


def _shares(mixture: Mixture) -> Iterator[tuple[int, Part, float]]:
    """Each group that has weight as one part, with what it has in each of its directions."""
    amounts = dict(zip(mixture.parts, mixture.masses(), strict=True))
    for group in mixture.witness.groups:
        part, amount = group[0], sum((amounts[part] for part in group), fmpq())
        directions = mixture.problem.branches[part.branch].directions
        if amount:
            if isinstance(part, Ramp):
                part = Ramp(part.branch, _mean_length(part, group[-1], amounts, amount))
            yield from ((direction, part, to_float(amount / len(directions))) for direction in directions)


def _mean_length(first: Ramp, last: Part, amounts: dict[Part, fmpq], mass: fmpq) -> Rational:
    if not isinstance(last, Ramp) or last == first:
        return first.length
    share = to_float(amounts[last] / mass)
    return first.length + (last.length - first.length) * (
        share if isinstance(first.length, float) else Fraction(share)
    )
