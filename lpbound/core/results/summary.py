"""A proved witness, in floats and in the user's terms."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from flint import fmpq

from lpbound.base.numbers import Rational, simplest_type, to_float
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Escape, Part, Ramp
from lpbound.core.facts.facts import Facts
from lpbound.core.results.whole import joined
from lpbound.core.results.worst_case import WorstCase


@dataclass
class _Side:
    """What lies in one direction: ramps as (length, probability), and the amount of each degree that escapes."""

    ramps: list[tuple[Rational, float]] = field(default_factory=list)
    escapes: dict[int, float] = field(default_factory=dict)


def summarise(facts: Facts, mixture: Mixture | None, reach: float) -> WorstCase:
    """Each group of ramps becomes one, at their mean length. Without a mixture, the worst case is empty."""
    sides: dict[int, _Side] = defaultdict(_Side) if mixture is None else _sides(mixture)
    if facts.threshold is not None:
        return _one_side(facts, facts.direction, sides[facts.direction], reach)
    atom = sum((mass for side in sides.values() for length, mass in side.ramps if not length), 0.0)
    for side in sides.values():
        side.ramps = [(length, mass) for length, mass in side.ramps if length]
    left, right = (_one_side(facts, direction, sides[direction], reach) for direction in (-1, 1))
    return joined(left, right, atom, integer=facts.integer)


def _sides(mixture: Mixture) -> dict[int, _Side]:
    sides: dict[int, _Side] = defaultdict(_Side)
    amounts = dict(zip(mixture.parts, mixture.masses(), strict=True))
    for group in mixture.witness.groups:
        first, mass = group[0], sum((amounts[part] for part in group), fmpq())
        directions = mixture.problem.branches[first.branch].directions
        for direction in directions if mass else ():
            share = to_float(mass / len(directions))
            if isinstance(first, Escape):
                sides[direction].escapes[first.degree] = share
            else:
                sides[direction].ramps.append((_mean_length(first, group[-1], amounts, mass), share))
    return sides


def _mean_length(first: Ramp, last: Part, amounts: dict[Part, fmpq], mass: fmpq) -> Rational:
    if not isinstance(last, Ramp) or last == first:
        return first.length
    share = to_float(amounts[last] / mass)
    return first.length + (last.length - first.length) * (
        share if isinstance(first.length, float) else Fraction(share)
    )


def _one_side(facts: Facts, direction: int, side: _Side, reach: float) -> WorstCase:
    ramps = sorted(side.ramps)
    # A slower escape makes any faster moment infinite, so only the slowest shows.
    degree = min(side.escapes, default=0)
    return WorstCase(
        threshold=facts.origin,
        order=facts.order,
        # An atom keeps every digit, since a float might put it on the wrong side of a jump.
        lengths=tuple(to_float(length) if facts.order else simplest_type(length) for length, _ in ramps),
        masses=tuple(mass for _, mass in ramps),
        escaped_moment=side.escapes.get(degree, 0.0),
        escaped_degree=degree,
        direction=direction,
        reach=reach,
    )
