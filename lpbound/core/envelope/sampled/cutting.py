"""Where to cut an interval on which no polynomial matches the function."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.envelope.probes import REACH, Probes, reject_poles
from lpbound.core.envelope.sampled.polynomials import EPSILON, Fits, Mask

# An interval with more turns than this is too wide for any one feature to stand out. It is cut in three.
_MOST_TURNS = 3
_THIRDS = (0.375, 0.6875)
# A fit that misses by more than this share of the function's range may be across a jump or a kink.
_ROUGH_SHARE = 1e-5

# A round of the search for one samples 32 sections and keeps four, so it closes in eightfold.
_SECTIONS = 32
_SHARES = np.linspace(0, 1, _SECTIONS + 1)
# That divides the largest second difference by about 8 at a kink, and by 64 where the function is
# smooth. This lies between the two.
_SMOOTH_DECAY = 24
# A second difference below this share of the size is lost in rounding: a kink can be placed no better.
_FAINTEST_BEND = 64 * EPSILON


class _Breaks(NamedTuple):
    """Whether each interval has a jump or a kink, and the floats on either side of it."""

    found: Mask
    before: Floats
    after: Floats


def cut_rejected(probes: Probes, fits: Fits) -> tuple[Floats, Floats]:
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
    """Close in on the largest second difference. At a jump it stays as it was, and at a kink it falls slowly."""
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
