"""An envelope from Taylor models, on cells as wide as the tolerance allows, from left to right.

Nothing here is trusted: the finished envelope goes to `check_interval`. The constants decide only how tight it is
and how long it takes, and all are judgements.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from flint import arb_poly

from lpbound.base import limits
from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational, round_down, simplest_type, to_float
from lpbound.core.envelope.cells import (
    ABOVE,
    BELOW,
    GREATEST_HEIGHT,
    NARROW_CELL_DIVISOR,
    STEEPEST_FALL,
    Cell,
    Ending,
    LastPiece,
    breaks_of,
    spline_of,
    unit_for,
    without_trailing_zeros,
)
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.check import check_interval
from lpbound.core.envelope.interval.expansion import polynomial_sides
from lpbound.core.envelope.interval.limits import limits_at_ends
from lpbound.core.envelope.interval.ranges import DEGREE, Interval, ball, float_above, meet, negate, precision
from lpbound.core.envelope.interval.taylor import Expander, TaylorModel
from lpbound.core.envelope.probes import WORK_PER_EFFORT, Probes, farthest, probe, shown_at
from lpbound.core.envelope.types import FIRST_REACH, Domain, Envelope
from lpbound.core.payoffs.formula import Formula
from lpbound.wording import sampling as wording

# So many cells are tried with Taylor models. A proof that is insisted on gets more at a higher effort.
_FINE_TRIES = 1200
# No number of cells makes an endless wave tight, so it gets only this many, unless a proof is insisted on.
_FINE_TRIES_ON_A_WAVE = 150
# A function is taken for an endless wave if its range beyond the farthest point misses this tolerance.
_WAVE_TOLERANCE = 1e-3
# After the fine tries, so many cells are tried for which any finite range will do.
_COARSE_TRIES = 1200
# No cell is narrower than this many scales. Beside zero, that makes a fourth root tight.
_NARROWEST = 2.0**-170
# Within so many steps of floats from an end or a cut, a cell may be this share of one step.
_BESIDE_STEPS, _LEAST_SHARE_OF_STEP = 64, 2.0**-44
# The work of one cell.
_PER_CELL = 500
# The size of a function whose samples are all zero. It keeps the allowed error from underflowing.
_LEAST_SIZE = 1e-250
# A function that ends this many times above its size is taken to grow exponentially.
_EXPONENTIAL_RISE = 1e30
# Under a density, a cell that cannot be halved holds so little mass that it may be this loose unreported.
_HARMLESS_LOOSENESS = 1e3
# The width of the next cell is chosen to give it this looseness.
_AIMED_LOOSENESS = 0.5
# The least and the greatest ratio of the next cell's width to that of the last.
_LEAST_WIDENING, _MOST_WIDENING = 0.9, 2.0
# An ending costs more than a cell, so the next is tried only when the distance has grown by this factor.
_BETWEEN_ENDINGS = 1.25
# An ending is as good as the farthest one if it is no more than this many times as wide.
_AS_GOOD = 1.01
# Balls are kept below this where they become floats, so that nothing overflows.
_LARGEST = 1e280
# The highest terms of a Taylor polynomial are dropped while each is below this share of the allowed width.
_DROPPED_SHARE = 1 / 128
# A cell is widened by this share of its width, so that a version of Arb that rounds otherwise can prove it too.
_MARGIN_OF_WIDTH = 1 / 64
# A cell is also widened by this share of the allowed width, in case its own width is next to nothing.
_MARGIN_OF_ALLOWED = 1 / 4096
# A constant below this share of the allowed width is rounded up: its long fraction would slow the exact check.
_TINY_SHARE = 1 / 1024


def interval_envelope(
    f: Formula, domain: Domain, *, most_size: float = math.inf, insist: bool = True
) -> Envelope:
    """Splines on either side of f, checked. Samples only set the size that the tolerance is relative to."""
    return _checked_envelope(f, replace(domain, effort=min(domain.effort, 1)), most_size, insist)


@lru_cache(maxsize=16)
def _checked_envelope(f: Formula, domain: Domain, most_size: float, insist: bool) -> Envelope:
    with np.errstate(all="ignore"):
        size = max(
            min(_size(probe(f, replace(domain, effort=0), limits_at_ends(f, domain))), most_size), _LEAST_SIZE
        )
    with precision():
        fitter = _Fitter(f, domain, size, Expander(f, domain))
        farthest_ending = fitter.ending(farthest(domain))
        is_wave = farthest_ending.constants and not farthest_ending.is_tight(_WAVE_TOLERANCE, size)
        fine_tries = _FINE_TRIES * (WORK_PER_EFFORT if insist and domain.effort else 1)
        if is_wave and not insist:
            fine_tries = _FINE_TRIES_ON_A_WAVE
        cells, horizon = _cells_outwards(fitter, fine_tries, farthest_ending)
        envelope = replace(_assemble(fitter, cells, horizon), work=_PER_CELL * len(cells))
    check_interval(f, envelope, domain, fitter.expander)
    if envelope.lower and envelope.upper:
        return envelope
    shorter = replace(domain, end=min(domain.end, round_down(cells[-1].right)))
    # The same cells give both sides as far as they go. Without that the bound is still proved, though not its witness.
    with suppress(InputError, CertificateError), precision():
        near = _assemble(_Fitter(f, shorter, size, fitter.expander), cells, horizon)
        check_interval(f, near, shorter, fitter.expander)
        return replace(envelope, near=near)
    return envelope


def _size(probes: Probes) -> float:
    """What the tolerance is relative to.

    The mean height of a function that grows exponentially says nothing of where it starts, which is where the mass
    lies. So its size is its height over the first sixteenth of a scale on which it is not zero.
    """
    heights = np.abs(probes.y[probes.x <= probes.stop])
    if probes.size == 0 or heights[-1] < _EXPONENTIAL_RISE * probes.size:
        return probes.size
    first = probes.x[heights.nonzero()[0][0]]
    nearby = heights[: np.searchsorted(probes.x, first + probes.domain.scale / 16, "right")]
    return min(probes.size, float(nearby.max()))


def _cells_outwards(fitter: _Fitter, fine_tries: int, farthest_ending: Ending) -> tuple[list[Cell], float]:
    """Cells from the start until an ending will do, and the point from which they are loose."""
    domain = fitter.domain
    stop = fitter.stop(farthest_ending)
    ends_as_polynomial = not farthest_ending.constants and fitter.is_tight(farthest_ending)
    harmless = _HARMLESS_LOOSENESS if domain.order > 0 else 1
    cells: list[Cell] = []
    left: Rational = domain.start
    width = domain.scale
    next_ending_at = domain.scale
    horizon = math.inf
    for tries in range(fine_tries + _COARSE_TRIES):
        fine = tries < fine_tries
        if not fine:
            horizon = min(horizon, float(left))
        least_width = fitter.least_width(left)
        right = min(_step(left, max(width, least_width)), stop, fitter.next_cut(left))
        span = _exact_width(left, right)
        fit = fitter.fit(left, right, expand=fine)
        unbounded = fit.looseness == math.inf
        if width > least_width and (unbounded or (fine and fit.looseness > 1)):
            width = min(width, span) / 2
            continue
        if unbounded:
            raise fitter.unbounded_error(left)
        if fit.looseness > harmless:
            horizon = min(horizon, float(left))
        joined = fitter.joined(cells[-1], fit.cell) if cells else None
        if joined is None:
            cells.append(fit.cell)
        else:
            cells[-1] = joined

        reach = float(left - domain.start) + span
        left = right
        width = min(width * _widening(fit), max(reach, domain.scale))
        if left >= stop or _too_high(fit.cell, fitter.size):
            break
        if (ends_as_polynomial or not fit.cell.higher) and (reach >= next_ending_at or tries == fine_tries):
            next_ending_at = _BETWEEN_ENDINGS * reach
            ending = fitter.ending(left)
            if fitter.is_tight(ending):
                break
            if not fine and _as_good(ending, farthest_ending):
                break
            plateau = fitter.plateau(left, min(fitter.next_cut(left), stop))
            if plateau is not None:
                cells.append(plateau)
                left, next_ending_at = plateau.right, 0.0
                if left >= stop:
                    break
    if not cells:
        raise fitter.unbounded_error(left)
    return cells, horizon


def _step(left: Rational, width: float) -> Rational:
    """A float about this far on, or a fraction if floats are too coarse for that."""
    if width >= 2 * math.ulp(left):
        return float(left) + width
    return simplest_type(Fraction(left) + Fraction(unit_for(width)) / 2)


def _widening(fit: _Fit) -> float:
    """The factor from the width of an accepted cell to that of the next."""
    if not fit.cell.higher or fit.looseness == 0:
        return _MOST_WIDENING
    # A Taylor model's error grows like the width to the power DEGREE + 1.
    room = _AIMED_LOOSENESS / fit.looseness
    factor: float = room ** (1 / (DEGREE + 1))
    return max(min(_MOST_WIDENING, factor), _LEAST_WIDENING)


def _too_high(cell: Cell, size: float) -> bool:
    """Whether the cell passes GREATEST_HEIGHT. None does if the samples gave no size to compare with."""
    height = max(-cell.low, cell.high)
    return size > _LEAST_SIZE and height > GREATEST_HEIGHT * size


def _as_good(ending: Ending, farthest_ending: Ending) -> bool:
    """Whether going further out would gain next to nothing."""
    same_degrees = list(map(_degree, ending)) == list(map(_degree, farthest_ending))
    return same_degrees and ending.width <= _AS_GOOD * farthest_ending.width


def _degree(piece: LastPiece | None) -> int | None:
    return None if piece is None else len(piece.coefficients) - 1


def _assemble(fitter: _Fitter, cells: list[Cell], horizon: float) -> Envelope:
    """Add the last pieces and the values at the breaks."""
    domain = fitter.domain
    edge = cells[-1].right
    ending = fitter.ending(edge)
    if not fitter.is_tight(ending):
        horizon = min(horizon, float(edge))
    at_breaks = [fitter.at_break(x) for x in breaks_of(cells)]
    lows = [low for low, _ in at_breaks]
    highs = [high for _, high in at_breaks]
    caveat = wording.loosely_enclosed(fitter.f.label, horizon - domain.start, "range or growth")
    return Envelope(
        lower=None if ending.below is None else spline_of(cells, BELOW, ending.below, lows),
        upper=None if ending.above is None else spline_of(cells, ABOVE, ending.above, highs),
        proof="interval",
        horizon=horizon,
        caveat=caveat if horizon < domain.end else "",
    )


class _Fit(NamedTuple):
    """A cell that encloses the formula, and how well."""

    cell: Cell
    #: How far apart its sides are, over what is allowed. Infinite if the formula was not bounded.
    looseness: float


class _Fitter:
    """Makes the parts of an envelope, rounded outwards to floats, to a tolerance that is relative to `size`."""

    def __init__(self, f: Formula, domain: Domain, size: float, expander: Expander) -> None:
        self.f = f
        self.domain = domain
        self.size = size
        self.expander = expander
        self._tiny = unit_for(size * domain.tolerance) * _TINY_SHARE

    def next_cut(self, left: Rational) -> Rational:
        """The first known jump or kink after `left`, which no cell may cross. Infinite if there is none."""
        cuts = self.expander.cuts
        following = bisect_right(cuts, left)
        return cuts[following] if following < len(cuts) else math.inf

    def least_width(self, left: Rational) -> float:
        """Two steps of floats; but far less beside an end or a cut, where a root may be infinitely steep."""
        step, cuts = math.ulp(left), self.expander.cuts
        following = bisect_right(cuts, left)
        marks: tuple[Rational, ...] = (
            self.domain.start,
            self.domain.end,
            *cuts[max(following - 1, 0) : following + 1],
        )
        is_beside = self.domain.order == 0 and any(
            abs(to_float(left - mark)) <= _BESIDE_STEPS * step for mark in marks
        )
        return max(step * (_LEAST_SHARE_OF_STEP if is_beside else 2), self.domain.scale * _NARROWEST)

    def stop(self, farthest_ending: Ending) -> float:
        """Where cells end at the latest. At the least effort, those of a function that grows for ever end sooner."""
        domain = self.domain
        if farthest_ending.constants or domain.effort or domain.end < math.inf:
            return farthest(domain)
        last_cut = max([0.0, *(to_float(cut) - domain.start for cut in self.expander.cuts)])
        return min(
            farthest(domain), domain.start + FIRST_REACH * max(domain.scale, last_cut, abs(domain.start))
        )

    def is_tight(self, ending: Ending) -> bool:
        """Whether its pieces agree term by term, as closely as the sides of a cell do."""
        below, above = ending
        if ending.constants or below is None or above is None:
            return ending.is_tight(self.domain.tolerance, self.size)
        terms = list(zip_longest(below.coefficients, above.coefficients, fillvalue=0.0))
        return all(
            Ending.between(low, high, 1.0).is_tight(self.domain.tolerance, 0.0 if j else self.size)
            for j, (low, high) in enumerate(terms)
        )

    def fit(self, left: Rational, right: Rational, *, expand: bool) -> _Fit:
        """The better of a constant and, with `expand`, the Taylor polynomial."""
        domain = self.domain
        model = self.expander.model(left, right, expand=expand)
        values = model.values
        if not expand and left > domain.start:
            # On a wide cell, rates of growth may cancel where plain ranges do not.
            values = meet(values, HalfLine(self.f, domain.start, left, right).result.values)
        low, high = self._rounded_outwards(values)
        cell = Cell(left=left, right=right, low=low, high=high)
        size = max(self.size, low, -high)
        if domain.order > 0:
            narrowness = float(left - domain.start) / _exact_width(left, right)
            size += self.size * (narrowness / NARROW_CELL_DIVISOR)
        allowed = domain.tolerance * size

        constant_will_do = high - low <= allowed
        if not constant_will_do and model.taylor is not None and model.remainder < _LARGEST:
            middle_height = min(abs(float(model.taylor[0])), _LARGEST)
            allowed = max(allowed, domain.tolerance * middle_height)
            cell = self._with_polynomial(cell, model, model.taylor, allowed)
        width = cell.high - cell.low
        return _Fit(cell=cell, looseness=width / allowed if math.isfinite(width) else math.inf)

    def joined(self, last: Cell, cell: Cell) -> Cell | None:
        """Two equal constant cells as one, if the same constants can be proved on it at once."""
        if last.higher or cell.higher or (last.low, last.high, last.unit) != (cell.low, cell.high, cell.unit):
            return None
        cuts = self.expander.cuts
        if bisect_right(cuts, last.left) < bisect_left(cuts, cell.right):
            return None
        if self._plain_range(last.left, cell.right) != (cell.low, cell.high):
            return None
        return last._replace(right=cell.right)

    def plateau(self, left: Rational, right: Rational) -> Cell | None:
        """One constant cell, if the formula has settled by `left` and only a later cut keeps it from ending."""
        if self.next_cut(left) == math.inf:
            return None
        low, high = self._rounded_outwards(HalfLine(self.f, self.domain.start, left, right).result.values)
        allowed = self.domain.tolerance * max(self.size, min(abs(low), abs(high)))
        if not high - low <= allowed < math.inf:
            return None
        return Cell(left=left, right=right, low=low, high=high)

    def at_break(self, x: Rational) -> tuple[float, float]:
        """Bounds on the value at a break, which matters only to atoms."""
        if self.domain.order > 0:
            return 0.0, 0.0
        low, high = self._rounded_outwards(self.expander.at(x))
        if not math.isfinite(high - low):
            raise self.unbounded_error(x)
        return low, high

    def ending(self, edge: Rational) -> Ending:
        """The last pieces, if the cells were to end at `edge`."""
        start, end = self.domain.start, self.domain.end
        unit = unit_for(edge - start)
        if edge == end and self._fits_floats(end):
            low, high = self.at_break(edge)
            return Ending.between(low, high, unit)
        half_line = HalfLine(self.f, start, edge)
        below = self._last_piece(half_line, BELOW, unit)
        above = self._last_piece(half_line, ABOVE, unit)
        if (below is None or above is None) and edge < end < math.inf and self.next_cut(edge) >= end:
            # What no polynomial bounds for ever may still have a range up to the end.
            low, high = self._plain_range(edge, end)
            if math.isfinite(high - low):
                low_at_end, high_at_end = self.at_break(end)
                return Ending.between(min(low, low_at_end), max(high, high_at_end), unit)
        ending = Ending(below=below, above=above)
        if ending.constants is None and (summed := self._sum_of_powers(edge, unit)) and self.is_tight(summed):
            return summed
        return ending

    def _sum_of_powers(self, edge: Rational, unit: float) -> Ending | None:
        """Last pieces that keep the lower terms too, as log(1 + exp(x − 3)) needs."""
        pieces = []
        for sign, above in polynomial_sides(self.f, self.domain.start, edge, unit).items():
            if above is None:
                return None
            pieces.append(LastPiece(without_trailing_zeros([sign * c + 0.0 for c in above]) or (0.0,), unit))
        return Ending(*pieces)

    def unbounded_error(self, x: Rational) -> InputError:
        return InputError(
            f"Interval arithmetic finds no bound on {self.f.label} at {shown_at(self.f, float(x))}. "
            "If it is defined there, give it one with clip(..., low, high), or do without prove."
        )

    def _fits_floats(self, x: Rational) -> bool:
        """Whether `at_break` will find finite bounds at x."""
        return self.domain.order > 0 or all(map(math.isfinite, self._rounded_outwards(self.expander.at(x))))

    def _with_polynomial(self, constant: Cell, model: TaylorModel, taylor: arb_poly, allowed: float) -> Cell:
        """The same cell with the Taylor polynomial, if that brings its sides closer."""
        terms = taylor.coeffs()
        while len(terms) > 1 and abs(terms[-1]) < allowed * _DROPPED_SHARE:
            terms.pop()
        radius = (model.right - model.left) / 2
        unit = unit_for(2 * radius)
        # The model's coordinate v, as a polynomial in (x − left) / unit.
        coordinate = arb_poly([-1, unit / ball(radius)])
        shifted = arb_poly(terms)(coordinate)
        higher = without_trailing_zeros([float(c) for c in shifted.coeffs()[1:]])
        if not all(map(math.isfinite, higher)):
            return constant
        low, high = self._rounded_outwards(model.minus(higher, constant.left, unit))
        if not high - low < constant.high - constant.low:
            return constant
        margin = (high - low) * _MARGIN_OF_WIDTH + 2 * math.ulp(high) + allowed * _MARGIN_OF_ALLOWED
        return constant._replace(low=low - margin, high=high + margin, higher=higher, unit=unit)

    def _last_piece(self, half_line: HalfLine, sign: int, unit: float) -> LastPiece | None:
        piece = _best_power(half_line, sign, unit)
        if piece is None:
            return None
        constant, *higher = piece
        above_signed = (self._rounded_up_if_tiny(constant), *higher)
        # Adding zero turns −0 into 0.
        return LastPiece(coefficients=tuple(sign * c + 0.0 for c in above_signed), unit=unit)

    def _plain_range(self, left: Rational, right: Rational) -> tuple[float, float]:
        return self._rounded_outwards(self.expander.model(left, right, expand=False).values)

    def _rounded_outwards(self, values: Interval) -> tuple[float, float]:
        minus_low = float_above(negate(values).high)
        high = float_above(values.high)
        return -self._rounded_up_if_tiny(minus_low), self._rounded_up_if_tiny(high)

    def _rounded_up_if_tiny(self, value: float) -> float:
        if abs(value) >= self._tiny:
            return value
        return self._tiny if value > 0 else 0.0


def _exact_width(left: Rational, right: Rational) -> float:
    """right − left, rounded only once, so that it is not zero between a float and a fraction beside it."""
    return float(Fraction(right) - Fraction(left))


def _best_power(half_line: HalfLine, sign: int, unit: float) -> list[float] | None:
    """Above sign · f: the steepest falling power, or else a constant, or else the slowest rising power."""
    constant = half_line.piece(sign, 0, unit)
    if constant is None:
        for degree in range(1, limits.DEGREE + 1):
            rising = half_line.piece(sign, degree, unit)
            if rising is not None:
                return rising
    elif constant[0] < 0:
        for degree in range(STEEPEST_FALL, 0, -1):
            falling = half_line.piece(sign, degree, unit)
            if falling is not None and falling[-1] < 0:
                return falling
    return constant
