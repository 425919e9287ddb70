"""An envelope from Taylor models, on cells as wide as the tolerance allows, from left to right."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb_poly

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.envelope.interval.asymptotic import HalfLine
from lpbound.envelope.interval.check import check_interval
from lpbound.envelope.interval.ranges import Range, ball, float_above, negate, precision
from lpbound.envelope.interval.taylor import Expander, Model
from lpbound.envelope.probes import REACH, farthest, probe, shown_at
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.payoffs.formula import Formula
from lpbound.model.spline import Rational, Spline

#: The last pieces below and above, where there are some.
_Ending = list[tuple[float, ...] | None]
# Models tried at the least effort; four times as many at any other. After them, any finite range will do.
_BUDGET = 1200


class _Cell(NamedTuple):
    """From `left` on, f − Σⱼ higher[j − 1] ((x − left) / unit)ʲ lies in [low, high]."""

    left: Rational
    low: float
    high: float
    higher: tuple[float, ...] = ()
    unit: float = 1.0


def interval_envelope(f: Formula, domain: Domain) -> Envelope:
    """Splines on either side of f, checked. Samples only set the size that the tolerance is relative to."""
    return _envelope(f, replace(domain, effort=0), _BUDGET * 4 ** min(domain.effort, 1))


@lru_cache(maxsize=16)
def _envelope(f: Formula, domain: Domain, budget: int) -> Envelope:
    with np.errstate(all="ignore"):
        size = max(probe(f, domain).size, 1e-250)
    with precision():
        envelope = _Builder(f, domain, size).envelope(budget)
    check_interval(f, envelope, domain)
    return envelope


def _unit(width: Rational) -> float:
    return math.ldexp(1.0, math.frexp(width)[1])


class _Builder:
    def __init__(self, f: Formula, domain: Domain, size: float) -> None:
        self.f, self.domain, self.size, self.expander = f, domain, size, Expander(f)
        self.stop = farthest(domain)
        self.horizon = math.inf

    def envelope(self, budget: int) -> Envelope:
        cells, edge = self._cells(budget)
        start, ending = self.domain.start, self._ending(edge)
        if not self._tight(ending):
            self.horizon = min(self.horizon, float(edge))
        breaks = (*(cell.left for cell in cells), edge)
        units = (*(cell.unit for cell in cells), _unit(edge - start))
        points = [self._point(x) for x in breaks]
        sides = []
        for i, last in enumerate(ending):
            pieces = (*(((cell.low, cell.high)[i], *cell.higher) for cell in cells), last or ())
            trimmed = tuple(piece if any(piece) else () for piece in pieces)
            sides.append(
                Spline(breaks, trimmed, units, tuple(point[i] for point in points)) if last else None
            )
        caveat = ""
        if self.horizon < self.domain.end:
            caveat = (
                f"{self.f.label} is enclosed only loosely from {self.horizon - start:.3g} past the threshold, "
                "by its range or its rate of growth."
            )
        return Envelope(sides[0], sides[1], "interval", (), self.horizon, caveat)

    def _cells(self, budget: int) -> tuple[list[_Cell], Rational]:
        domain, cuts = self.domain, self.expander.cuts
        final = self._ending(self.stop)
        cells: list[_Cell] = []
        left: Rational = domain.start
        width, checkpoint = domain.scale, domain.scale
        for tries in range(budget + _BUDGET):
            if not (fine := tries < budget):
                self.horizon = min(self.horizon, float(left))
            least = max(2 * math.ulp(left), domain.scale / REACH)
            right: Rational = min(float(left) + max(width, least), self.stop)
            if (following := bisect_right(cuts, left)) < len(cuts) and cuts[following] < right:
                right = cuts[following]
            distance, span = float(left - domain.start), float(Fraction(right) - Fraction(left))
            cell, excess = self._fit(self.expander.model(left, right, expand=fine), distance / span)
            if width > least and (excess == math.inf or (fine and excess > 1)):
                width = min(width, span) / 2
                continue
            if excess == math.inf:
                raise self._unbounded(left)
            if excess > (1e3 if domain.order else 1):
                self.horizon = min(self.horizon, float(left))
            if not (cells and self._extends(cells[-1], cell, right)):
                cells.append(cell._replace(left=left))
            # A Taylor model's error grows like the 13th power of the width, and a range's like the first.
            growth = min(2.0, (0.5 / max(excess, 1e-9)) ** (1 / 13)) if cell.higher and fine else 2.0
            left, width = right, min(width * max(growth, 0.9), max(distance + span, domain.scale))
            if left >= self.stop or max(-cell.low, cell.high) > 1e60 * self.size > 1e-190:
                break
            if distance + span >= checkpoint or tries == budget:
                checkpoint, ending = 1.25 * (distance + span), self._ending(left)
                if self._tight(ending) or (not fine and _as_good(ending, final)):
                    break
        if not cells:
            raise self._unbounded(left)
        return cells, left

    def _fit(self, model: Model, narrowness: float) -> tuple[_Cell, float]:
        """The better of a constant and the Taylor polynomial, and its width as a share of what is allowed."""
        cell = _Cell(model.left, *self._floats(model.values))
        # A falling density puts at most width/distance of its mass in a cell, so a narrow one may err more.
        relief = narrowness / 256 if self.domain.order else 0
        allowed = self.domain.tolerance * (max(self.size, cell.low, -cell.high) + self.size * relief)
        if not cell.high - cell.low <= allowed and model.taylor is not None and model.remainder < 1e280:
            terms = model.taylor.coeffs()
            allowed = max(allowed, self.domain.tolerance * min(abs(float(model.taylor[0])), 1e280))
            while len(terms) > 1 and abs(terms[-1]) < allowed / 128:
                terms.pop()
            radius = (model.right - model.left) / 2
            unit = _unit(2 * radius)
            local = arb_poly(terms)(arb_poly([-1, unit / ball(radius)]))
            higher = [float(c) for c in local.coeffs()[1:]]
            while higher and not higher[-1]:
                higher.pop()
            if all(map(math.isfinite, higher)):
                low, high = self._floats(model.minus([0.0, *higher], model.left, unit))
                # The margin lets another version of Arb, which rounds otherwise, prove the same.
                margin = (high - low) / 64 + 2 * math.ulp(high) + allowed / 4096
                if high - low < cell.high - cell.low:
                    cell = _Cell(model.left, low - margin, high + margin, tuple(higher), unit)
        return cell, (cell.high - cell.low) / allowed if math.isfinite(cell.high - cell.low) else math.inf

    def _extends(self, last: _Cell, cell: _Cell, right: Rational) -> bool:
        """Whether a constant cell can take in the next one too, at no cost."""
        cuts = self.expander.cuts
        if last[1:] != cell[1:] or cell.higher or bisect_right(cuts, last.left) < bisect_left(cuts, right):
            return False
        return self._floats(self.expander.model(last.left, right, expand=False).values) == (
            cell.low,
            cell.high,
        )

    def _floats(self, values: Range) -> tuple[float, float]:
        return -self._above(float_above(negate(values).high)), self._above(float_above(values.high))

    def _above(self, value: float) -> float:
        """Specks are rounded outwards: their long fractions would slow the exact check."""
        speck = _unit(self.size * self.domain.tolerance) / 1024
        return value if abs(value) >= speck else speck if value > 0 else 0.0

    def _point(self, x: Rational) -> tuple[float, float]:
        """The value at a break, which matters only to atoms."""
        low, high = (0.0, 0.0) if self.domain.order else self._floats(self.expander.at(x))
        if not math.isfinite(high - low):
            raise self._unbounded(x)
        return low, high

    def _ending(self, edge: Rational) -> _Ending:
        start, end = self.domain.start, self.domain.end
        if edge == end:
            return [(value,) for value in self._point(edge)]
        line, unit = HalfLine(self.f, start, edge), _unit(edge - start)
        ending: _Ending = []
        for sign in (-1, 1):
            if (piece := line.piece(sign, 0, unit)) is None:
                rising = (line.piece(sign, n, unit) for n in range(1, limits.DEGREE + 1))
                piece = next(filter(None, rising), None)
            elif piece[0] < 0:
                falling = (line.piece(sign, n, unit) for n in range(8, 0, -1))
                piece = next((found for found in falling if found and found[-1] < 0), piece)
            if piece is not None:
                piece = [self._above(piece[0]), *piece[1:]]
            ending.append(None if piece is None else tuple(sign * c + 0.0 for c in piece))
        if end < math.inf and None in ending and not any(edge < cut < end for cut in self.expander.cuts):
            low, high = self._floats(self.expander.model(edge, end, expand=False).values)
            if math.isfinite(high - low):
                return [(min(low, self._point(end)[0]),), (max(high, self._point(end)[1]),)]
        return ending

    def _tight(self, ending: _Ending) -> bool:
        return _width(ending) <= 4 * self.domain.tolerance * max(self.size, abs((ending[1] or (0,))[0]))

    def _unbounded(self, x: Rational) -> InputError:
        return InputError(
            f"Interval arithmetic finds no bound on {self.f.label} at {shown_at(self.f, float(x))}. "
            "If it is defined there, give it one with clip(..., low, high), or do without prove."
        )


def _width(ending: _Ending) -> float:
    low, high = ending
    return high[0] - low[0] if low and high and len(low) == len(high) == 1 else math.inf


def _as_good(ending: _Ending, final: _Ending) -> bool:
    """Whether going further out would gain next to nothing."""
    degrees = [[piece and len(piece) for piece in each] for each in (ending, final)]
    return degrees[0] == degrees[1] and _width(ending) <= 1.01 * _width(final)
