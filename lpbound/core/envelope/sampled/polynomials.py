"""One polynomial fitted to a function's values on each of many intervals, and how well it matches."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.core.envelope.cells import NARROW_CELL_DIVISOR, Cell, without_trailing_zeros
from lpbound.core.envelope.probes import REACH, Probes

Mask: TypeAlias = NDArray[np.bool_]

#: The spacing of floats at 1.
EPSILON = 2.0**-52

# Degree 12 is fitted by least squares at 33 Chebyshev points, so the spare ones show the error.
_TERMS = 13
_NODES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_MIDDLE_NODE = _NODES.size // 2
_TO_CHEBYSHEV = np.linalg.pinv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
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
# Keeps the allowed error of a function that is zero from underflowing.
_LEAST_SIZE = 1e-290
# The share of the allowed error that dropping the highest terms may use up.
_DROPPED_SHARE = 1 / 4
# Judgements: the multiples of the jitter and of the noise that a fit may miss by, as no cut would help.
_JITTERS_ALLOWED = 8
_NOISES_ALLOWED = 4
# A judgement: the error between samples is taken to be at most this multiple of the largest seen.
_ERROR_MARGIN = 1.5
# An error above this share of the size is never put down to the function's own rounding.
_LOUDEST_NOISE = 1e-5
# Noise is measured on three runs of eight close points, given as shares of the interval.
_NOISE_STENCIL = np.array([0.21, 0.52, 0.83])[:, None] + np.arange(8) * 6.1e-5
# A fourth difference multiplies independent errors by √(1 + 16 + 36 + 16 + 1), which is about this.
_FOURTH_DIFFERENCE_GAIN = 8
# A probe that misses by this many times more than the nodes do has seen a feature that they have not.
_STRAY_FACTOR = 100


@dataclass(frozen=True)
class Fits:
    """Polynomials on intervals. Each array has an entry or a row for each interval."""

    left: Floats
    right: Floats
    #: The first and the last point sampled.
    first: Floats
    last: Floats
    sliver: Mask
    #: The values at the nodes.
    node_values: Floats
    #: The least and the greatest value seen, at nodes and probes.
    low: Floats
    high: Floats
    #: What the tolerance is relative to.
    size: Floats
    #: Of the powers of (x − left) / unit.
    coefficients: Floats
    unit: Floats
    node_error: Floats
    #: How far the function is taken to lie from the polynomial, at most.
    margin: Floats
    #: A probe that saw something that the nodes missed, or NaN.
    stray_probe: Floats
    accepted: Mask

    def cells(self) -> list[Cell]:
        """Those that were accepted."""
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


def fit_polynomials(probes: Probes, left: Floats, right: Floats) -> Fits:
    """Fit at each interval's nodes, and test the fit there and at every probe inside."""
    width = right - left
    magnitude = np.maximum(np.abs(left), np.abs(right))
    sliver = width <= np.maximum(_SLIVER_FLOATS * np.spacing(magnitude), probes.domain.scale / REACH)
    first, last = _inner_ends(left, right, sliver)
    x = np.clip(left[:, None] + width[:, None] * _NODES, first[:, None], last[:, None])
    y = probes.at(x)

    low, high = y.min(axis=1), y.max(axis=1)
    size = np.maximum(np.maximum(-low, high), max(probes.size, _LEAST_SIZE))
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
    return Fits(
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


def _inner_ends(left: Floats, right: Floats, sliver: Mask) -> tuple[Floats, Floats]:
    """The value at a break belongs to neither side. But a sliver may have no other floats to show."""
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
    middle = y[:, _MIDDLE_NODE]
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
    noise: Floats = np.median(largest_of_each_run, axis=1) / _FOURTH_DIFFERENCE_GAIN
    return noise
