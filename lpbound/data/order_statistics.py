"""A confidence band on a sample's order statistics, as constraints on a tail.

For any distribution, P(X > xₖ) ≤ Uₖ ≤ P(X ≥ xₖ), where xₖ is the k-th largest observation and Uₖ the uniform
order statistic behind it. The one event that the Uₖ keep to the band gives the constraints of every
threshold, so a threshold may be chosen from the sample. Positions here are measured outwards: a lower
tail's are negated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational
from lpbound.core.facts.constraints.moment import Moment
from lpbound.core.facts.tail import AnyTail, TailFacts
from lpbound.core.payoffs.piecewise import exceedance, piecewise
from lpbound.data.band import confidence_band
from lpbound.data.rounding import Rounding


@dataclass(frozen=True)
class Limits:
    """P(X ≥ x) is at least floors[x], and P(X > x) at most caps[x]."""

    floors: dict[float, float]
    caps: dict[float, float]

    def points_between(self, start: Rational, end: Rational) -> list[float]:
        """The points strictly between these at which there is a limit, in order."""
        return [x for x in sorted({*self.floors, *self.caps}) if start < x < end]

    def constrain(self, tail: AnyTail) -> AnyTail:
        """`tail` with its mass and moments replaced by what these limits say from its threshold on."""
        start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
        least = max((p for x, p in self.floors.items() if x >= start), default=0.0)
        most = min((p for x, p in self.caps.items() if x < start), default=1.0)
        moments = []
        for x in sorted({*self.floors, *self.caps}):
            floor = self.floors.get(x) if x > start else None
            cap = self.caps.get(x) if start <= x < end else None
            # With a density, > and ≥ are one event, and one row will do. Limits that cross (a tie
            # declared exact) stay apart, for the engine to prove that they conflict.
            if tail.order > 0 and floor is not None and cap is not None and floor <= cap:
                moments.append(_moment(tail, x, (floor, cap), strict=True))
                continue
            if floor is not None:
                moments.append(_moment(tail, x, (floor, None), strict=False))
            if cap is not None:
                moments.append(_moment(tail, x, (None, cap), strict=True))
        return replace(tail, mass=(least, most), moments=moments)


def _moment(tail: TailFacts, x: float, value: tuple[float | None, float | None], *, strict: bool) -> Moment:
    """Limits on the probability beyond x, or at and beyond it unless `strict`."""
    event = exceedance(x) if strict else piecewise([x], [[1]])
    relation = ">" if strict else ">="
    if tail.side == "lower":
        event = event.mirrored()
        relation = relation.replace(">", "<")
    level = repr(tail.direction * x + 0.0)  # adding zero turns −0 into 0
    event = replace(event, label=f"x {relation} {level}")
    return Moment(event, value, name=f"P(X {relation} {level})")


def sample_limits(ordered: Floats, confidence: float, rounding: Rounding, *, open_ranks: int) -> Limits:
    """The limits that hold jointly at `confidence`, from a sample sorted outwards.

    The `open_ranks` most extreme observations may stand for any larger values, and so cap nothing.
    """
    band = confidence_band(len(ordered), confidence)
    floors: dict[float, float] = {}
    caps: dict[float, float] = {}
    for rank, low, high in zip(band.ranks, band.low, band.high, strict=True):
        least, most = rounding.enclose(ordered, float(ordered[-rank]))
        if math.isfinite(least):
            floors[least] = max(low, floors.get(least, 0.0))
        if math.isfinite(most) and rank > open_ranks:
            caps[most] = min(high, caps.get(most, 1.0))
    return Limits(floors=floors, caps=caps)
