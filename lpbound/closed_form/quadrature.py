"""A payoff as polynomial panels in the distance t from the threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.envelope.landmarks import landmarks
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Function, Payoff
from lpbound.model.payoffs.piecewise import Piecewise

_DEGREE = 10
_LANDMARKS = 8  # of each inner expression; a payoff with more is hardly quasi-concave
_OPEN_PANELS = 1024  # bisected in one round; those further out are given up
# Chebyshev points, with the two ends just inside so that a jump at a panel's edge is not seen.
_NODES = np.clip((1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2, 1e-13, 1 - 1e-13)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(j, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - j))
        for j in range(_DEGREE + 1)
    ]
)


@dataclass(frozen=True)
class Panels:
    """h = Σⱼ coefficients[i, j] ((t − starts[i]) / units[i])ʲ from `starts[i]` on, known up to `end`."""

    starts: Floats
    units: Floats
    coefficients: Floats
    end: float
    #: The long-run average of h, or NaN if none was found.
    limit: float
    #: Values of h in order, among them every local extreme that is known.
    outline: Floats


def exact_panels(h: Piecewise, threshold: float) -> Panels:
    spline = h.spline(threshold)
    if len(spline.pieces[-1]) > 1:
        raise InputError(f"The closed form needs a bounded payoff, and {h.label} is not.")
    starts = np.array([float(b - spline.breaks[0]) for b in spline.breaks])
    coefficients = np.zeros((len(starts), h.degree + 1))
    for row, piece in zip(coefficients, spline.pieces, strict=True):
        row[: len(piece)] = [float(c) for c in piece]
    outline: list[float] = []
    for row, width in zip(coefficients[:-1, ::-1], np.diff(starts), strict=True):
        turns = np.roots(np.polyder(row)).real if h.degree > 1 else ()
        outline.extend(np.polyval(row, [0, *sorted(t for t in turns if 0 < t < width), width]))
    limit = float(coefficients[-1, 0])
    return Panels(starts, np.ones_like(starts), coefficients, math.inf, limit, np.array([*outline, limit]))


def sampled_panels(h: Payoff, threshold: float, scale: float) -> Panels:
    """Interpolate on geometric panels, and bisect each until its error is negligible in a ramp's mean."""
    breaks = [b - threshold for b in h.breakpoints if b > threshold]
    edges = np.unique([0.0, *breaks, *(scale * 2.0 ** np.arange(-30, 52, 0.25))])
    if isinstance(h, Formula):
        # Its text says where a spike may hide between the nodes.
        ladders = landmarks(h, np.unique(threshold + edges), scale, _LANDMARKS)[1] - threshold
        edges = np.union1d(edges, ladders[(ladders > 0) & (ladders < edges[-1])])
    left, right, end, size = edges[:-1], edges[1:], float(edges[-1]), 0.0
    accepted = []
    while left.size:
        width = right - left
        values = h(threshold + (left[:, None] + width[:, None] * _NODES))
        end = float(left[~np.isfinite(values).all(axis=1)].min(initial=end))
        left, right, width, values = (part[left < end] for part in (left, right, width, values))
        size = max(size, np.abs(values).max(initial=0.0))
        error = np.abs(values @ _TO_CHEBYSHEV[:, -3:]).max(axis=1)
        # A panel has a share of at most 2 width / right in the mean of any ramp that covers it.
        good = error * width <= 1e-14 * size * (right + abs(threshold))
        accepted.append((left[good], width[good], values[good]))
        left, right = left[~good], right[~good]
        if left.size > _OPEN_PANELS:
            end, left, right = float(left[_OPEN_PANELS]), left[:_OPEN_PANELS], right[:_OPEN_PANELS]
        middle = (left + right) / 2
        left, right = np.column_stack([left, middle]).ravel(), np.column_stack([middle, right]).ravel()
    if end == 0:
        raise InputError(f"The payoff {h.label} is not finite just beyond the threshold.")
    starts, widths, values = map(np.concatenate, zip(*accepted, strict=True))
    order = np.argsort(starts)[: np.count_nonzero(starts < end)]
    starts, widths, values = starts[order], widths[order], values[order]
    far = values[starts + widths > end / 8]
    limit = float(far[-1, -1]) if np.ptp(far) <= 1e-12 * size else math.nan
    if isinstance(h, Function) and h.limit is not None:
        limit = h.limit
    return Panels(starts, widths, values @ _TO_CHEBYSHEV @ _TO_POWERS, end, limit, values.ravel())
