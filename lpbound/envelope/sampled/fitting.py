"""Polynomials fitted to a function's values, on cells that are halved until they match."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from lpbound.base.checks import Floats
from lpbound.envelope.probes import REACH, Probes, reject_poles

EPSILON = 2.0**-52
_TERMS = 13
_NODES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_SECTIONS = np.linspace(0, 1, 33)
_TO_CHEBYSHEV = np.linalg.pinv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(j, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - j))
        for j in range(_TERMS)
    ]
)


class Cell(NamedTuple):
    """Between `left` and `right`, f − Σⱼ higher[j − 1] ((x − left) / unit)ʲ lies in [low, high]."""

    left: float
    right: float
    low: float
    high: float
    higher: tuple[float, ...] = ()
    unit: float = 1.0


def fit_cells(probes: Probes, cuts: Floats, budget: int) -> list[Cell]:
    """Cells from the first cut to the last, or as far as `budget` cells, and four for each cut, will go."""
    done: list[Cell] = []
    # Constant stretches merge later and cost nothing. The jumps between them do.
    charged = np.zeros(0)
    left, right, horizon = cuts[:-1], cuts[1:], cuts[-1]
    batch = max(64, budget // 4, cuts.size)
    while left.size:
        cells, splits = _fit(probes, left[:batch], right[:batch])
        done += cells
        charged = np.append(charged, [c.left for c in cells if c.higher or c.low != c.high])
        starts = np.concatenate((splits[:, :-1].ravel(), left[batch:]))
        ends = np.concatenate((splits[:, 1:].ravel(), right[batch:]))
        ranked = np.sort(np.concatenate((charged, starts[starts < ends])))
        if (over := np.arange(ranked.size) > budget + 4 * cuts.searchsorted(ranked)).any():
            horizon = min(horizon, ranked[over.argmax()])
        kept = np.flatnonzero((starts < ends) & (starts < horizon))
        kept = kept[np.argsort(starts[kept])]
        left, right = starts[kept], ends[kept]
    return merged(sorted(c for c in done if c.left < horizon), probes)


def merged(cells: list[Cell], probes: Probes) -> list[Cell]:
    """Neighbouring constants as one, where that stays within the tolerance."""
    breaks = np.array([c.left for c in cells])
    # With atoms, the value at a break that disappears has to fit too.
    points = probes.at(breaks).tolist() if probes.domain.order == 0 else [c.low for c in cells]
    result = cells[:1]
    for cell, point in zip(cells[1:], points[1:], strict=True):
        last = result[-1]
        low, high = min(last.low, cell.low, point), max(last.high, cell.high, point)
        if last.higher or cell.higher or high - low > probes.domain.tolerance * max(probes.size, abs(low)):
            result.append(cell)
        else:
            result[-1] = Cell(last.left, cell.right, low, high)
    return result


def horner(coefficients: Floats, u: Floats) -> Floats:
    """Polynomials along the last axis of `coefficients`, whose other axes broadcast with u."""
    total = np.zeros_like(u)
    for j in reversed(range(coefficients.shape[-1])):
        total = total * u + coefficients[..., j]
    return total


def _fit(probes: Probes, left: Floats, right: Floats) -> tuple[list[Cell], Floats]:
    """The cells that match, and for each of the others a row of points at which to cut it."""
    width, far = right - left, np.maximum(np.abs(left), np.abs(right))
    sliver = width <= np.maximum(64 * np.spacing(far), probes.domain.scale / REACH)
    # The value at a break belongs to neither side. A sliver may have no other floats to show.
    first = np.where(sliver, left, np.nextafter(left, math.inf))
    last = np.where(sliver, right, np.nextafter(right, -math.inf))
    first = np.where((left == 0) & ~sliver, width * 2.0**-200, first)
    x = np.clip(left[:, None] + width[:, None] * _NODES, first[:, None], last[:, None])
    y = probes.at(x)
    low, high = y.min(axis=1), y.max(axis=1)
    size = np.maximum(np.maximum(-low, high), max(probes.size, 1e-290))
    # Rounding x moves the value by ε |x f′|, which no smaller cell can cure.
    jitter = EPSILON * far / width * (high - low)
    allowed = probes.domain.tolerance * size / 2 + 8 * jitter
    if probes.domain.order:
        # A falling density puts at most width/distance of its mass in a cell, so a narrow one may err more.
        allowed += probes.domain.tolerance * probes.size * (left - probes.domain.start) / (256 * width)

    series = (y - y[:, 16:17]) @ _TO_CHEBYSHEV
    dropped = np.abs(series[:, ::-1]).cumsum(axis=1)[:, ::-1] <= allowed[:, None] / 4
    unit = np.ldexp(1.0, np.frexp(width)[1])
    powers = np.where(dropped, 0.0, series) @ _TO_POWERS
    rounding = 2 * EPSILON * (np.abs(powers).sum(axis=1) + np.abs(y[:, 16]))
    powers[:, 0] += y[:, 16]
    powers *= (unit / width)[:, None] ** np.arange(_TERMS)
    at_nodes = np.abs(y - horner(powers[:, None], (x - left[:, None]) / unit[:, None])).max(axis=1)

    begin, end = probes.x.searchsorted(first), probes.x.searchsorted(last, side="right")
    owner = np.repeat(np.arange(left.size), end - begin)
    index = np.arange(owner.size) + (end - (end - begin).cumsum())[owner]
    seen = probes.y[index]
    miss = np.abs(seen - horner(powers[owner], (probes.x[index] - left[owner]) / unit[owner]))
    error = at_nodes.copy()
    np.maximum.at(error, owner, miss)
    np.minimum.at(low, owner, seen)
    np.maximum.at(high, owner, seen)

    noise = np.zeros(left.size)
    if (doubtful := (allowed < error) & (error < 1e-5 * size) & ~sliver).any():
        noise[doubtful] = _noise(probes, left[doubtful], width[doubtful])
    good = sliver | (error <= allowed + 4 * noise)
    pad = 1.5 * error + rounding + 2 * jitter + 2 * noise
    cells = []
    for i in np.flatnonzero(good).tolist():
        a, b = float(left[i]), float(right[i])
        if sliver[i] or low[i] == high[i]:
            cells.append(Cell(a, b, float(low[i]), float(high[i])))
        else:
            constant, *higher = powers[i].tolist()
            while higher and not higher[-1]:
                higher.pop()
            margin = float(pad[i])
            cells.append(Cell(a, b, constant - margin, constant + margin, tuple(higher), float(unit[i])))

    splits = np.stack((left, *[left + width / 2] * 2, right), axis=1)
    # A probe has seen something that the nodes missed: a cut there puts nodes on it.
    worst = (miss == error[owner]) & (miss > 100 * np.maximum(at_nodes, allowed)[owner])
    splits[owner[worst], 1] = probes.x[index[worst]]
    # A cell with many turns is too wide for any one feature to stand out: it is cut in three instead.
    rise = np.diff(y)
    wavy = ((rise[:, 1:] * rise[:, :-1] < 0).sum(axis=1) > 3) & (splits[:, 1] == splits[:, 2])
    splits[wavy, 1:3] = left[wavy, None] + width[wavy, None] * [0.375, 0.6875]
    rough = np.flatnonzero(~good & ~wavy & (at_nodes > 1e-5 * (high - low)))
    found, before, after = _locate(probes, first[rough], last[rough], size[rough])
    splits[rough[found], 1], splits[rough[found], 2] = before[found], after[found]
    if found.any():
        reject_poles(probes, before[found])
    return cells, np.sort(splits[~good], axis=1)


def _noise(probes: Probes, left: Floats, width: Floats) -> Floats:
    """The rounding error of the function itself: fourth differences too short to see its shape."""
    stencil = np.array([0.21, 0.52, 0.83])[:, None] + np.arange(8) * 6.1e-5
    y = probes.at(left[:, None, None] + width[:, None, None] * stencil)
    noise: Floats = np.median(np.abs(np.diff(y, 4)).max(axis=2), axis=1) / 8
    return noise


def _locate(probes: Probes, left: Floats, right: Floats, size: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Whether each interval has a jump or a kink, and the floats on either side of it.

    Each round closes in eightfold on the largest second difference. That leaves it as it was at
    a jump, divides it by about 8 at a kink, and by 64 where the function is smooth.
    """
    left, right = left.copy(), right.copy()
    found, previous, live = np.zeros(left.size, dtype=bool), np.zeros(left.size), np.arange(left.size)
    while live.size:
        a, b, rows = left[live], right[live], np.arange(live.size)
        x = np.minimum(a[:, None] + (b - a)[:, None] * _SECTIONS, b[:, None])
        y = probes.at(x)
        bend = np.abs(np.diff(y, 2))
        peak, height = bend.argmax(axis=1), bend.max(axis=1)
        smooth = height < previous[live] / 24
        jump = b - a <= 32 * np.maximum(np.spacing(np.minimum(abs(a), abs(b))), probes.domain.scale / REACH)
        kink = ~jump & (height <= 64 * EPSILON * size[live])
        step = np.abs(np.diff(y)).argmax(axis=1)
        left[live] = x[rows, np.where(jump, step, np.where(kink, peak + 1, np.maximum(peak - 1, 0)))]
        right[live] = x[rows, np.where(jump, step + 1, np.where(kink, peak + 1, np.minimum(peak + 3, 32)))]
        found[live] = (jump | kink) & ~smooth & (previous[live] > 0) & (height > 0)
        previous[live] = height
        live = live[~(smooth | jump | kink)]
    return found, left, right
