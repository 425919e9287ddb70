"""Where whole powers cannot tell the growth of formulas apart: the edge beyond which gauges enclose them instead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from lpbound.base import limits
from lpbound.base.numbers import Rational, round_down
from lpbound.core.envelope.cells import ABOVE, BELOW
from lpbound.core.envelope.types import Envelope
from lpbound.core.payoffs.formula import Formula


class Enclosed(NamedTuple):
    """A formula on an endless ray, with its interval envelope."""

    f: Formula
    envelope: Envelope
    start: Rational
    #: The sides on which its expectation is held back: by a limit, or for the payoff by the bound on it.
    held_back: tuple[int, ...]

    @property
    def edge(self) -> float:
        """The distance at which its cells end."""
        edge = self.envelope.edge
        return 0.0 if edge is None else round_down(Fraction(edge) - Fraction(self.start))

    def grows(self, sign: int) -> bool:
        """Whether sign · f may rise without limit."""
        side = self.envelope.upper if sign == ABOVE else self.envelope.lower
        return side is None or (side.growth > 0 and sign * side.leading > 0)

    def soars_before(self, distance: float) -> bool:
        return (self.envelope.lower is None or self.envelope.upper is None) and self.edge < distance

    @property
    def grows_as_a_polynomial(self) -> bool:
        lower, upper = self.envelope.lower, self.envelope.upper
        return lower is not None and upper is not None and lower.growth == upper.growth


def with_far_sides(formulas: Sequence[Enclosed], highest_degree: int) -> list[Envelope]:
    """The envelopes of the formulas of one branch. If any needs far sides, all that grow get them, from one edge.

    Next to no mass lies beyond the cells of a function that is held back, so the first such end will do.
    `highest_degree` is that of the branch's other functions.
    """
    growing = [each for each in formulas if (each.grows(BELOW) or each.grows(ABOVE)) and each.edge > 0]
    irregular = [each for each in growing if not each.grows_as_a_polynomial]
    if not irregular:
        return [each.envelope for each in formulas]
    from lpbound.core.envelope.interval.expansion import far_sides

    held_back = [each.edge for each in irregular if any(map(each.grows, each.held_back))]
    distance = min(held_back, default=max(each.edge for each in irregular))
    # An exponential that nothing holds back may be too high for floats there. Its own last pieces then serve.
    sides = {
        id(each): far_sides(each.f, each.start, distance)
        for each in growing
        if not each.soars_before(distance)
    }
    gauges = {gauge for far in sides.values() for terms in (far.lower, far.upper) for gauge, _ in terms or ()}
    if len(gauges) + highest_degree > limits.DEGREE:
        return [each.envelope for each in formulas]
    return [replace(each.envelope, far=sides.get(id(each))) for each in formulas]
