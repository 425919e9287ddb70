"""A proved witness, in floats and in the user's terms."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq

from lpbound.certificate.mixture import Mixture
from lpbound.certificate.witness import Escape, Part, Ramp
from lpbound.model.numbers import Rational, simplest_type, to_float
from lpbound.model.tail import TailFacts
from lpbound.results.worst_case import WorstCase


def summarise(tail: TailFacts, mixture: Mixture | None, reach: float) -> WorstCase:
    """Each group of ramps becomes one, at their mean length. Without a mixture, the worst case is empty."""
    ramps: list[tuple[Rational, float]] = []
    escapes: dict[int, float] = {}
    amounts: dict[Part, fmpq] = {}
    groups: tuple[tuple[Part, ...], ...] = ()
    if mixture is not None:
        amounts, groups = dict(zip(mixture.parts, mixture.masses(), strict=True)), mixture.witness.groups
    for group in groups:
        first, last = group[0], group[-1]
        mass = sum((amounts[part] for part in group), fmpq())
        if not mass:
            continue
        if isinstance(first, Escape):
            escapes[first.degree] = to_float(mass)
            continue
        length = first.length
        if isinstance(last, Ramp) and last != first:
            share = to_float(amounts[last] / mass)
            length += (last.length - first.length) * (share if isinstance(length, float) else Fraction(share))
        ramps.append((length, to_float(mass)))
    ramps.sort()
    # A slower escape makes any faster moment infinite, so only the slowest shows.
    degree = min(escapes, default=0)
    return WorstCase(
        threshold=tail.threshold,
        order=tail.order,
        # An atom keeps every digit, since a float might put it on the wrong side of a jump.
        lengths=tuple(to_float(length) if tail.order else simplest_type(length) for length, _ in ramps),
        masses=tuple(mass for _, mass in ramps),
        escaped_moment=escapes.get(degree, 0.0),
        escaped_degree=degree,
        direction=tail.direction,
        reach=reach,
    )
