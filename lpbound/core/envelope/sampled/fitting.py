"""Cells that are cut until a polynomial matches the function's samples on each.

A polynomial is fitted at the Chebyshev nodes of an interval, and tested there and at every probe inside. An interval
that fails is cut: at a jump or a kink if one is found, and otherwise into halves or thirds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.core.envelope.cells import EPSILON, LEAST_SIZE, NARROW_CELL_DIVISOR, Cell, without_trailing_zeros
from lpbound.core.envelope.probes import REACH, WORK_PER_EFFORT, Probes, reject_poles, scattered
from lpbound.core.envelope.types import Domain

_Mask: TypeAlias = NDArray[np.bool_]

# The budget of cells at the least effort.
_CELLS = 200
# Each cut that is given in advance adds this many cells to the budget.
_CELLS_PER_CUT = 4
# Intervals are fitted nearest first, in so many batches to the budget, so that few are fitted in vain.
_BATCHES_PER_BUDGET = 4
# With a smaller batch than this, the calls would cost more than the arithmetic.
_LEAST_BATCH = 64
# Points all over a piece and close to both its ends, as shares of its width.
_ALL_OVER = np.append(scattered(24), [1e-9, 1 - 1e-9])

# A fitted polynomial has at most this many terms.
_TERMS = 13
# The Chebyshev nodes on [0, 1]. There are more of them than terms, so the spare ones show the error.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
# From values at the nodes to the Chebyshev series that fits them by least squares.
_TO_CHEBYSHEV = np.linalg.pinv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
# From that series to the coefficients of powers.
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(j, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - j))
        for j in range(_TERMS)
    ]
)
# An interval of no more floats than this cannot keep the nodes apart. It is a sliver, and gets its range.
_SLIVER_FLOATS = 64
# The share of the width that stands for "just after zero". The next float is subnormal, and 1/x overflows there.
_JUST_AFTER_ZERO = 2.0**-200
# The share of the allowed error that dropping the highest terms may use up.
_DROPPED_SHARE = 1 / 4
# A judgement: a fit may miss by this multiple of the jitter, which is the error that comes from rounding x.
_JITTERS_ALLOWED = 8
# A judgement: a fit may miss by this multiple of the noise, which is the function's own rounding error.
_NOISES_ALLOWED = 4
# An error above this share of the size is never put down to noise.
_LOUDEST_NOISE = 1e-5
# Noise is measured on three runs of eight close points, given as shares of the interval.
_NOISE_STENCIL = np.array([0.21, 0.52, 0.83])[:, None] + np.arange(8) * 6.1e-5
# A judgement: the error between samples is taken to be at most this multiple of the largest seen.
_ERROR_MARGIN = 1.5
# A probe that misses by this many times more than the nodes do has seen a feature that they have not.
_STRAY_FACTOR = 100

# An interval with more turns than this is too wide for any one feature to stand out, and is cut in three.
_MOST_TURNS = 3
# The shares of its width at which such an interval is cut.
_THIRDS = (0.375, 0.6875)
# A fit that misses by more than this share of the function's range may be across a jump or a kink.
_ROUGH_SHARE = 1e-5
# A round of the search for a jump or a kink samples this many sections and keeps four, so it closes in eightfold.
_SECTIONS = 32
_SHARES = np.linspace(0, 1, _SECTIONS + 1)
# A round divides the largest second difference by 8 at a kink, and by 64 where f is smooth. This lies between.
_SMOOTH_DECAY = 24
# A second difference below this share of the size is lost in rounding: a kink can be placed no better.
_FAINTEST_BEND = 64 * EPSILON


def cell_budget(domain: Domain) -> int:
    budget: int = _CELLS * WORK_PER_EFFORT**domain.effort
    return budget


def points_all_over(breaks: Floats) -> Floats:
    """Points all over each piece between the breaks."""
    points: Floats = breaks[:-1, None] + np.diff(breaks)[:, None] * _ALL_OVER
    return points.ravel()


def fit_cells(probes: Probes, cuts: Floats) -> list[Cell]:
    """Cells from the first cut to the last, or as far as the budget will go."""
    budget = cell_budget(probes.domain)
    batch = max(_LEAST_BATCH, budget // _BATCHES_PER_BUDGET, cuts.size)
    cells: list[Cell] = []
    # Where the cells start that count against the budget. Constant stretches merge later and cost nothing.
    counted = np.zeros(0)
    left, right, horizon = cuts[:-1], cuts[1:], cuts[-1]
    while left.size:
        fits = _fit_polynomials(probes, left[:batch], right[:batch])
        new_cells = fits.cells()
        cells += new_cells
        counted = np.append(
            counted, [cell.left for cell in new_cells if cell.higher or cell.low != cell.high]
        )

        parts_left, parts_right = _cut_rejected(probes, fits)
        left = np.concatenate((parts_left, left[batch:]))
        right = np.concatenate((parts_right, right[batch:]))
        nonempty = left < right
        horizon = min(horizon, _budget_runs_out(np.concatenate((counted, left[nonempty])), cuts, budget))
        pending = np.flatnonzero(nonempty & (left < horizon))
        pending = pending[np.argsort(left[pending])]
        left, right = left[pending], right[pending]
    return merge_constants(sorted(cell for cell in cells if cell.left < horizon), probes)


def _budget_runs_out(starts: Floats, cuts: Floats, budget: int) -> float:
    """The first of `starts` that has more cells before it than are allowed. Infinite if none has."""
    starts = np.sort(starts)
    allowed = budget + _CELLS_PER_CUT * cuts.searchsorted(starts)
    over = np.arange(starts.size) > allowed
    return float(starts[over.argmax()]) if over.any() else math.inf


def merge_constants(cells: list[Cell], probes: Probes) -> list[Cell]:
    """Neighbouring constants as one, where that stays within the tolerance."""
    if probes.domain.order == 0:
        # With atoms, the value at a break that disappears has to fit too.
        at_breaks = probes.at(np.array([cell.left for cell in cells])).tolist()
    else:
        at_breaks = [cell.low for cell in cells]
    merged = cells[:1]
    for cell, at_break in zip(cells[1:], at_breaks[1:], strict=True):
        last = merged[-1]
        low = min(last.low, cell.low, at_break)
        high = max(last.high, cell.high, at_break)
        too_wide = high - low > probes.domain.tolerance * max(probes.size, abs(low))
        if last.higher or cell.higher or too_wide:
            merged.append(cell)
        else:
            merged[-1] = Cell(left=last.left, right=cell.right, low=low, high=high)
    return merged


@dataclass(frozen=True)
class _Fits:
    """Polynomials on intervals. Each array has an entry or a row for each interval."""

    left: Floats
    right: Floats
    #: The first and the last point sampled.
    first: Floats
    last: Floats
    #: Whether the interval is too narrow for a polynomial.
    sliver: _Mask
    #: The values at the nodes.
    node_values: Floats
    #: The least and the greatest value seen, at nodes and probes.
    low: Floats
    high: Floats
    #: What the tolerance is relative to.
    size: Floats
    #: The coefficients of the powers of (x − left) / unit.
    coefficients: Floats
    unit: Floats
    node_error: Floats
    #: How far the function is taken to lie from the polynomial, at most.
    margin: Floats
    #: A probe that saw something that the nodes missed, or NaN.
    stray_probe: Floats
    accepted: _Mask

    def cells(self) -> list[Cell]:
        """The fits that were accepted, as cells."""
        return [self._cell(i) for i in np.flatnonzero(self.accepted).tolist()]

    def _cell(self, i: int) -> Cell:
        left, right = float(self.left[i]), float(self.right[i])
        if self.sliver[i] or self.low[i] == self.high[i]:
            return Cell(left=left, right=right, low=float(self.low[i]), high=float(self.high[i]))
        constant, *higher = self.coefficients[i].tolist()
        margin = float(self.margin[i])
        return Cell(
            left=left,
            right=right,
            low=constant - margin,
            high=constant + margin,
            higher=without_trailing_zeros(higher),
            unit=float(self.unit[i]),
        )


class _ProbesInside(NamedTuple):
    """The probes that fall in some intervals, and for each the number of its interval."""

    x: Floats
    y: Floats
    owner: NDArray[np.intp]


def horner(coefficients: Floats, u: Floats) -> Floats:
    """Polynomials along the last axis of `coefficients`, whose other axes broadcast with u."""
    total = np.zeros_like(u)
    for j in reversed(range(coefficients.shape[-1])):
        total = total * u + coefficients[..., j]
    return total


def _fit_polynomials(probes: Probes, left: Floats, right: Floats) -> _Fits:
    """Fit at each interval's nodes, and test the fit there and at every probe inside."""
    width = right - left
    magnitude = np.maximum(np.abs(left), np.abs(right))
    sliver = width <= np.maximum(_SLIVER_FLOATS * np.spacing(magnitude), probes.domain.scale / REACH)
    first, last = _inner_ends(left, right, sliver)
    x = np.clip(left[:, None] + width[:, None] * _NODES, first[:, None], last[:, None])
    y = probes.at(x)

    low, high = y.min(axis=1), y.max(axis=1)
    size = np.maximum(np.maximum(-low, high), max(probes.size, LEAST_SIZE))
    # Rounding x moves the value by ε |x f′|, which no smaller cell can cure.
    jitter = EPSILON * magnitude / width * (high - low)
    allowed = _allowed_error(probes, left, width, size, jitter)
    coefficients, unit, rounding = _least_squares(y, width, allowed)
    fitted = horner(coefficients[:, None], (x - left[:, None]) / unit[:, None])
    node_error = np.abs(y - fitted).max(axis=1)

    inside = _probes_inside(probes, first, last)
    owner = inside.owner
    miss = np.abs(inside.y - horner(coefficients[owner], (inside.x - left[owner]) / unit[owner]))
    error = node_error.copy()
    np.maximum.at(error, owner, miss)
    np.minimum.at(low, owner, inside.y)
    np.maximum.at(high, owner, inside.y)
    strays = (miss == error[owner]) & (miss > _STRAY_FACTOR * np.maximum(node_error, allowed)[owner])
    stray_probe = np.full(left.size, math.nan)
    stray_probe[owner[strays]] = inside.x[strays]

    noise = np.zeros(left.size)
    may_be_noise = (allowed < error) & (error < _LOUDEST_NOISE * size) & ~sliver
    if may_be_noise.any():
        noise[may_be_noise] = _noise(probes, left[may_be_noise], width[may_be_noise])
    return _Fits(
        left=left,
        right=right,
        first=first,
        last=last,
        sliver=sliver,
        node_values=y,
        low=low,
        high=high,
        size=size,
        coefficients=coefficients,
        unit=unit,
        node_error=node_error,
        # Jitter and noise are estimates, and are doubled for safety.
        margin=_ERROR_MARGIN * error + rounding + 2 * jitter + 2 * noise,
        stray_probe=stray_probe,
        accepted=sliver | (error <= allowed + _NOISES_ALLOWED * noise),
    )


def _inner_ends(left: Floats, right: Floats, sliver: _Mask) -> tuple[Floats, Floats]:
    """The first and the last point to sample. A break belongs to neither side, but a sliver may have no others."""
    after_left = np.where(left == 0, (right - left) * _JUST_AFTER_ZERO, np.nextafter(left, math.inf))
    before_right = np.nextafter(right, -math.inf)
    return np.where(sliver, left, after_left), np.where(sliver, right, before_right)


def _allowed_error(probes: Probes, left: Floats, width: Floats, size: Floats, jitter: Floats) -> Floats:
    domain = probes.domain
    allowed = domain.tolerance * size / 2 + _JITTERS_ALLOWED * jitter
    if domain.order > 0:
        distance = left - domain.start
        allowed += domain.tolerance * probes.size * distance / (NARROW_CELL_DIVISOR * width)
    return allowed


def _least_squares(y: Floats, width: Floats, allowed: Floats) -> tuple[Floats, Floats, Floats]:
    """Coefficients in (x − left) / unit, with no more terms than needed; the unit; and their rounding error."""
    # Without its middle value, a function that hardly varies keeps the digits of its variation.
    middle = y[:, _NODES.size // 2]
    series = (y - middle[:, None]) @ _TO_CHEBYSHEV
    from_here_on = np.abs(series[:, ::-1]).cumsum(axis=1)[:, ::-1]
    negligible = from_here_on <= allowed[:, None] * _DROPPED_SHARE
    coefficients = np.where(negligible, 0.0, series) @ _TO_POWERS
    rounding = 2 * EPSILON * (np.abs(coefficients).sum(axis=1) + np.abs(middle))
    coefficients[:, 0] += middle

    _, exponent = np.frexp(width)
    unit = np.ldexp(1.0, exponent)
    coefficients *= (unit / width)[:, None] ** np.arange(_TERMS)
    return coefficients, unit, rounding


def _probes_inside(probes: Probes, first: Floats, last: Floats) -> _ProbesInside:
    begin = probes.x.searchsorted(first)
    counts = probes.x.searchsorted(last, side="right") - begin
    owner = np.repeat(np.arange(first.size), counts)
    counted_before = counts.cumsum() - counts
    index = np.arange(owner.size) + (begin - counted_before)[owner]
    return _ProbesInside(x=probes.x[index], y=probes.y[index], owner=owner)


def _noise(probes: Probes, left: Floats, width: Floats) -> Floats:
    """The rounding error of the function itself: fourth differences too short to see its shape."""
    y = probes.at(left[:, None, None] + width[:, None, None] * _NOISE_STENCIL)
    largest_of_each_run = np.abs(np.diff(y, 4)).max(axis=2)
    # A fourth difference multiplies independent errors by √(1 + 16 + 36 + 16 + 1), which is about 8.
    noise: Floats = np.median(largest_of_each_run, axis=1) / 8
    return noise


class _Breaks(NamedTuple):
    """Whether each interval has a jump or a kink, and the floats on either side of it."""

    found: _Mask
    before: Floats
    after: Floats


def _cut_rejected(probes: Probes, fits: _Fits) -> tuple[Floats, Floats]:
    """The left and the right ends of the parts: three for each rejected fit, of which some may be empty."""
    left, width = fits.left, fits.right - fits.left
    second_cut = left + width / 2
    # A cut at a probe that has seen something puts nodes on it.
    first_cut = np.where(np.isnan(fits.stray_probe), second_cut, fits.stray_probe)

    rise = np.diff(fits.node_values)
    turns = np.count_nonzero(rise[:, 1:] * rise[:, :-1] < 0, axis=1)
    wavy = (turns > _MOST_TURNS) & (first_cut == second_cut)
    first_cut[wavy] = left[wavy] + width[wavy] * _THIRDS[0]
    second_cut[wavy] = left[wavy] + width[wavy] * _THIRDS[1]

    misses_badly = fits.node_error > _ROUGH_SHARE * (fits.high - fits.low)
    rough = np.flatnonzero(~fits.accepted & ~wavy & misses_badly)
    breaks = _locate_breaks(probes, fits.first[rough], fits.last[rough], fits.size[rough])
    if breaks.found.any():
        reject_poles(probes, breaks.before[breaks.found])
        broken = rough[breaks.found]
        first_cut[broken] = breaks.before[breaks.found]
        second_cut[broken] = breaks.after[breaks.found]

    edges = np.stack((left, first_cut, second_cut, fits.right), axis=1)
    edges = np.sort(edges[~fits.accepted], axis=1)
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _locate_breaks(probes: Probes, first: Floats, last: Floats, size: Floats) -> _Breaks:
    """Close in on each interval's largest second difference, which persists at a jump and falls slowly at a kink."""
    before, after = first.copy(), last.copy()
    found = np.zeros(first.size, dtype=bool)
    previous_bend = np.zeros(first.size)
    live = np.arange(first.size)
    while live.size:
        left, right = before[live], after[live]
        x = np.minimum(left[:, None] + (right - left)[:, None] * _SHARES, right[:, None])
        y = probes.at(x)
        bends = np.abs(np.diff(y, 2))
        bend = bends.max(axis=1)
        sharpest = bends.argmax(axis=1) + 1
        steepest = np.abs(np.diff(y)).argmax(axis=1)

        finest = np.maximum(np.spacing(np.minimum(abs(left), abs(right))), probes.domain.scale / REACH)
        jump = right - left <= _SECTIONS * finest
        kink = ~jump & (bend <= _FAINTEST_BEND * size[live])
        smooth = bend < previous_bend[live] / _SMOOTH_DECAY

        # Keep the one section of a jump, the one point of a kink, or else two sections on either side.
        spread = np.where(kink, 0, 2)
        keep_from = np.where(jump, steepest, np.maximum(sharpest - spread, 0))
        keep_to = np.where(jump, steepest + 1, np.minimum(sharpest + spread, _SECTIONS))
        rows = np.arange(live.size)
        before[live] = x[rows, keep_from]
        after[live] = x[rows, keep_to]

        found[live] = (jump | kink) & ~smooth & (previous_bend[live] > 0) & (bend > 0)
        previous_bend[live] = bend
        live = live[~(smooth | jump | kink)]
    return _Breaks(found=found, before=before, after=after)
