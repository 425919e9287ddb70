"""An envelope from Taylor models, on cells as wide as the tolerance allows, from left to right."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lpbound.base.numbers import Rational
from lpbound.core.envelope.cells import (
    ABOVE,
    BELOW,
    GREATEST_HEIGHT,
    Cell,
    Ending,
    LastPiece,
    breaks_of,
    spline_of,
)
from lpbound.core.envelope.interval.check import check_interval
from lpbound.core.envelope.interval.fitting import Fit, Fitter, exact_width
from lpbound.core.envelope.interval.ranges import DEGREE, precision
from lpbound.core.envelope.probes import REACH, WORK_PER_EFFORT, Probes, farthest, probe
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.payoffs.formula import Formula

# Taylor models tried at the least effort. Any other effort allows one step more work, and no more.
_FINE_TRIES = 1200
# No number of cells makes an endless wave tight, so unless a proof is insisted on it gets only this many. A function
# is taken for one if its range at the farthest point is wider than this tolerance.
_TRIES_ON_A_WAVE, _SETTLED = 150, 1e-3
# Cells tried after them, for which any finite range will do.
_COARSE_TRIES = 1200
# The size of a function whose samples are all zero. It keeps the allowed error from underflowing.
_LEAST_SIZE = 1e-250
# A function soars if it ends this many times above its size. Its size is then its height over this share of a scale.
_SOARING, _FIRST_SHARE = 1e30, 1 / 16
# Under a density, a cell that cannot be halved holds so little mass that it may be this loose unreported.
_HARMLESS_LOOSENESS = 1e3
# The next cell is aimed at this looseness, and its width changes by a factor between these two.
_AIMED_LOOSENESS = 0.5
_LEAST_WIDENING = 0.9
_MOST_WIDENING = 2.0
# Keeps the ratio to the aim finite.
_LEAST_LOOSENESS = 1e-9
# An ending costs more than a cell, so one is tried only after a flat cell, and once the distance has grown by
# this factor.
_BETWEEN_ENDINGS = 1.25
# An ending is as good as the farthest one if it is no more than this many times as wide.
_AS_GOOD = 1.01


def interval_envelope(
    f: Formula, domain: Domain, *, most_size: float = math.inf, insist: bool = True
) -> Envelope:
    """Splines on either side of f, checked. Samples only set the size that the tolerance is relative to."""
    fine_tries = _FINE_TRIES * (WORK_PER_EFFORT if insist and domain.effort else 1)
    return _checked_envelope(f, replace(domain, effort=0), most_size, fine_tries, insist)


@lru_cache(maxsize=16)
def _checked_envelope(
    f: Formula, domain: Domain, most_size: float, fine_tries: int, insist: bool
) -> Envelope:
    with np.errstate(all="ignore"):
        size = max(min(_size(probe(f, domain)), most_size), _LEAST_SIZE)
    with precision():
        fitter = Fitter(f, domain, size)
        farthest_ending = fitter.ending(farthest(domain))
        never_settles = farthest_ending.constants and not farthest_ending.is_tight(_SETTLED, size)
        if never_settles and not insist:
            fine_tries = _TRIES_ON_A_WAVE
        cells, horizon = _march(fitter, fine_tries, farthest_ending)
        envelope = _assemble(fitter, cells, horizon)
    check_interval(f, envelope, domain, fitter.expander)
    return envelope


def _size(probes: Probes) -> float:
    """The mean height of a function that soars says nothing of where it starts, which is where the mass lies."""
    heights = np.abs(probes.y[probes.x <= probes.stop])
    if probes.size == 0 or heights[-1] < _SOARING * probes.size:
        return probes.size
    first = probes.x[heights.nonzero()[0][0]]
    nearby = heights[: np.searchsorted(probes.x, first + _FIRST_SHARE * probes.domain.scale, "right")]
    return min(probes.size, float(nearby.max()))


def _march(fitter: Fitter, fine_tries: int, farthest_ending: Ending) -> tuple[list[Cell], float]:
    """Cells from the start until an ending will do, and the point from which they are loose."""
    domain = fitter.domain
    stop = farthest(domain)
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
        least_width = max(2 * math.ulp(left), domain.scale / REACH)
        right = min(float(left) + max(width, least_width), stop, fitter.next_cut(left))
        span = exact_width(left, right)
        fit = fitter.fit(left, right, expand=fine)
        unbounded = fit.looseness == math.inf
        if width > least_width and (unbounded or (fine and fit.looseness > 1)):
            width = min(width, span) / 2
            continue
        if unbounded:
            raise fitter.unbounded_error(left)
        if fit.looseness > harmless:
            horizon = min(horizon, float(left))
        _append(fitter, cells, fit.cell)

        reach = float(left - domain.start) + span
        left = right
        width = min(width * _widening(fit), max(reach, domain.scale))
        if left >= stop or _too_high(fit.cell, fitter.size):
            break
        if not fit.cell.higher and (reach >= next_ending_at or tries == fine_tries):
            next_ending_at = _BETWEEN_ENDINGS * reach
            ending = fitter.ending(left)
            if ending.is_tight(domain.tolerance, fitter.size):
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


def _append(fitter: Fitter, cells: list[Cell], cell: Cell) -> None:
    """Add a cell, or let the last one take it in."""
    joined = fitter.joined(cells[-1], cell) if cells else None
    if joined is None:
        cells.append(cell)
    else:
        cells[-1] = joined


def _widening(fit: Fit) -> float:
    """The factor from the width of an accepted cell to that of the next."""
    if not fit.cell.higher:
        return _MOST_WIDENING
    # A Taylor model's error grows like the width to the power DEGREE + 1.
    room = _AIMED_LOOSENESS / max(fit.looseness, _LEAST_LOOSENESS)
    factor: float = room ** (1 / (DEGREE + 1))
    return max(min(_MOST_WIDENING, factor), _LEAST_WIDENING)


def _too_high(cell: Cell, size: float) -> bool:
    """Never, where the samples gave no size to compare with."""
    height = max(-cell.low, cell.high)
    return size > _LEAST_SIZE and height > GREATEST_HEIGHT * size


def _as_good(ending: Ending, farthest_ending: Ending) -> bool:
    """Whether going further out would gain next to nothing."""
    for piece, farthest_piece in zip(ending, farthest_ending, strict=True):
        if _degree(piece) != _degree(farthest_piece):
            return False
    return ending.width <= _AS_GOOD * farthest_ending.width


def _degree(piece: LastPiece | None) -> int | None:
    return None if piece is None else len(piece.coefficients) - 1


def _assemble(fitter: Fitter, cells: list[Cell], horizon: float) -> Envelope:
    """Add the last pieces and the values at the breaks."""
    domain = fitter.domain
    edge = cells[-1].right
    ending = fitter.ending(edge)
    if not ending.is_tight(domain.tolerance, fitter.size):
        horizon = min(horizon, float(edge))
    at_breaks = [fitter.at_break(x) for x in breaks_of(cells)]
    lows = [low for low, _ in at_breaks]
    highs = [high for _, high in at_breaks]
    caveat = ""
    if horizon < domain.end:
        caveat = (
            f"{fitter.f.label} is enclosed only loosely from {horizon - domain.start:.3g} past the threshold, "
            "by its range or its rate of growth."
        )
    return Envelope(
        lower=None if ending.below is None else spline_of(cells, BELOW, ending.below, lows),
        upper=None if ending.above is None else spline_of(cells, ABOVE, ending.above, highs),
        proof="interval",
        horizon=horizon,
        caveat=caveat,
    )
