"""A family with an unknown mode, or with a variance about an unknown mean, as a union of moment problems.

A *cell* is an interval of the unknown. Its *relaxations* are moment problems that together hold every distribution
of the family whose unknown lies in the cell. A cell of one point has one, which holds no other distribution.

The mean: for the middle m and the half-width h of a cell, E(X − m)² = Var X + (EX − m)² exceeds the variance by at
most h².

The mode: on a cell [a, b] that holds it, the density is nowhere below the lower of its values beside a and b. Level
it off at that height, and it is unimodal about a or about b. What was taken off lies in the cell. So X is a unimodal
part about one end, plus any measure on the cell. If one end is infinite, the density tends to zero there, and the
other end serves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, ends, is_finite, simplest_type
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.facts import CELL, Facts
from lpbound.core.facts.family import Family, squared_distance
from lpbound.core.problem import Branch


class Cell(NamedTuple):
    low: Rational
    high: Rational


@dataclass(frozen=True, repr=False)
class _AboutOneEnd(Family):
    """A unimodal part about the `center`, plus any measure between there and `other_end`."""

    other_end: Rational = 0.0

    @property
    def branches(self) -> tuple[Branch, ...]:
        """The cell takes the place of the atom at the mode. If it is endless, it holds the ramps on its side too."""
        direction = 1 if self.other_end > self.origin else -1
        *ramps, _ = super().branches
        (beside,) = (branch for branch in ramps if branch.directions == (direction,))
        cell = replace(beside, end=direction * self.other_end + 0, order=0, side=CELL)
        if cell.endless:
            return tuple(cell if branch is beside else branch for branch in ramps)
        return (*ramps, cell)


def whole_range(facts: Facts) -> Cell:
    """Where the unknown may lie."""
    family = _with_unknown(facts)
    return Cell(*(family.outcomes if family.unknown == "mode" else family.means))


def relaxations(facts: Facts, cell: Cell) -> list[Family]:
    """For a cell within the whole range. One that is endless both ways has none that would do."""
    family, whole = _with_unknown(facts), whole_range(facts)
    if not whole.low <= cell.low <= cell.high <= whole.high or not any(map(is_finite, cell)):
        raise InputError(f"A cell must lie within the range of the {family.unknown}, and have a finite end.")
    found = _of_mode(family, cell) if family.unknown == "mode" else [_of_mean(family, cell)]
    return [relaxation.within(family) for relaxation in found]


def at_value(facts: Facts, value: Rational) -> Family:
    """The members of the family whose unknown has this value."""
    (family,) = relaxations(facts, Cell(value, value))
    return family


def _of_mode(family: Family, cell: Cell) -> list[Family]:
    if cell.low == cell.high:
        return [replace(family, center=cell.low)]
    return [
        _AboutOneEnd(
            family.moments,
            mean=family.mean,
            variance=family.variance,
            support=family.support,
            shape=family.shape,
            center=center,
            other_end=other_end,
        )
        for center, other_end in (cell, reversed(cell))
        if is_finite(center)
    ]


def _of_mean(family: Family, cell: Cell) -> Family:
    if cell.low == cell.high:
        return replace(family, mean=cell.low)
    low, high = Fraction(cell.low), Fraction(cell.high)
    least, most = ends(family.variance)
    most = Fraction(most) + ((high - low) / 2) ** 2 if is_finite(most) else most
    spread = Moment(squared_distance(simplest_type((low + high) / 2)), (least, most), "variance")
    return replace(family, mean=cell, variance=None, moments=(spread, *family.moments))


def _with_unknown(facts: Facts) -> Family:
    if not isinstance(facts, Family) or facts.unknown is None:
        raise InputError("Only a family with an unknown mode or mean has a cover.")
    return facts
