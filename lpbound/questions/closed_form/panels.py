"""A payoff as polynomial panels in the distance t from the threshold, and from them its mean under one ramp.

A ramp of length s has the density 2 (s − t)₊ / s², so the mean of h under it is G(s) = 2 H(s) / s²,
with H the second integral of h from the threshold. G(∞) is 2λ, the long-run average of h.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.core.payoffs.payoff import Function, Payoff
from lpbound.core.payoffs.piecewise import Piecewise

# A sampled panel is interpolated at its Chebyshev points by a polynomial of this degree.
_DEGREE = 10
# The first and the last node lie this share of the width inside, so that a jump at a panel's edge is not seen.
_INSET = 1e-13
_NODES = np.clip((1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2, _INSET, 1 - _INSET)

#: From a row of values at the nodes to the coefficients of Chebyshev polynomials.
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
#: From Chebyshev coefficients to those of the slope, in the same basis.
TO_SLOPE = np.array([chebyshev.chebder(row) for row in np.eye(_DEGREE + 1)], dtype=float)
# From Chebyshev coefficients to those of the powers of a coordinate that runs from 0 to 1.
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(j, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - j))
        for j in range(_DEGREE + 1)
    ]
)


# The first edges, in scales: four to the octave, out to where a float can no longer hold one scale more.
_FIRST_EDGES = 2.0 ** np.arange(-30, 52, 0.25)
# At most this many panels are bisected in one round. Those further out are given up.
_OPEN_PANELS = 1024
# The largest of so many last Chebyshev coefficients stands for an interpolant's error.
_ERROR_TERMS = 3
# The error that one panel may bring to a ramp's mean, as a share of the payoff's size: some 50 roundings.
_PANEL_TOLERANCE = 1e-14
# A judgement: a payoff's limit is looked for beyond this share of the distance that was sampled.
_FAR_SHARE = 1 / 8
# A judgement: a payoff has a limit if there it varies by no more than this share of its size.
_SETTLED = 1e-12
# A dip below this share of the payoff's size is put down to rounding.
_SHALLOWEST_DIP = 1e-13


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


class _Samples(NamedTuple):
    """Panels in order, up to `end`, each with a row of values at its nodes."""

    starts: Floats
    widths: Floats
    values: Floats
    end: float
    #: The largest value seen, in absolute terms.
    size: float


def nodes(left: Floats, right: Floats) -> Floats:
    """The Chebyshev points of the panels, a row for each."""
    points: Floats = left[:, None] + (right - left)[:, None] * _NODES
    return points


def halves(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The left and the right ends of the panels' halves, in the panels' order."""
    middle = (left + right) / 2
    return np.column_stack([left, middle]).ravel(), np.column_stack([middle, right]).ravel()


def exact_panels(h: Piecewise, threshold: float) -> Panels:
    """The payoff's own pieces. Raises InputError unless the last is constant."""
    spline = h.beyond(threshold)
    if spline.growth > 0:
        raise InputError(f"The closed form needs a bounded payoff, and {h.label} is not.")
    starts = np.array([float(b - spline.breaks[0]) for b in spline.breaks])
    coefficients = np.zeros((len(starts), h.degree + 1))
    for row, piece in zip(coefficients, spline.pieces, strict=True):
        row[: len(piece)] = [float(c) for c in piece]
    limit = float(coefficients[-1, 0])
    outlines = [_outline(row, width) for row, width in zip(coefficients[:-1], np.diff(starts), strict=True)]
    return Panels(
        starts=starts,
        units=np.ones_like(starts),
        coefficients=coefficients,
        end=math.inf,
        limit=limit,
        outline=np.concatenate([*outlines, [limit]]),
    )


def _outline(coefficients: Floats, width: float) -> Floats:
    """A polynomial's values at 0, at its turns, and at `width`."""
    highest_first = coefficients[::-1]
    turns = np.roots(np.polyder(highest_first)).real if coefficients.size > 2 else ()
    inside = sorted(t for t in turns if 0 < t < width)
    return np.asarray(np.polyval(highest_first, [0, *inside, width]))


def first_edges(breaks: Floats, scale: float) -> Floats:
    """Edges at the payoff's breaks, given as distances from the threshold, and at every scale of distance."""
    return np.unique([0.0, *breaks, *(scale * _FIRST_EDGES)])


def sampled_panels(h: Payoff, threshold: float, edges: Floats) -> Panels:
    """Interpolants of a payoff of which only values can be had, on panels cut from those between the `edges`."""
    samples = _resolve(h, threshold, edges)
    return Panels(
        starts=samples.starts,
        units=samples.widths,
        coefficients=samples.values @ TO_CHEBYSHEV @ _TO_POWERS,
        end=samples.end,
        limit=_limit(h, samples),
        outline=samples.values.ravel(),
    )


def _resolve(h: Payoff, threshold: float, edges: Floats) -> _Samples:
    """Bisect each panel until its error is negligible in a ramp's mean. Stop where h is not finite."""
    left, right = edges[:-1], edges[1:]
    end, size = float(edges[-1]), 0.0
    accepted = []
    while left.size:
        values = h(threshold + nodes(left, right))
        finite = np.isfinite(values).all(axis=1)
        end = float(left[~finite].min(initial=end))
        known = left < end
        left, right, values = left[known], right[known], values[known]
        size = max(size, np.abs(values).max(initial=0.0))

        width = right - left
        error = np.abs(values @ TO_CHEBYSHEV[:, -_ERROR_TERMS:]).max(axis=1)
        # A panel has a share of at most 2 width / right in the mean of any ramp that covers it.
        good = error * width <= _PANEL_TOLERANCE * size * (right + abs(threshold))
        accepted.append((left[good], width[good], values[good]))
        left, right = left[~good], right[~good]
        if left.size > _OPEN_PANELS:
            end = float(left[_OPEN_PANELS])
        left, right = halves(left[:_OPEN_PANELS], right[:_OPEN_PANELS])
    if end == 0:
        raise InputError(f"The payoff {h.label} is not finite just beyond the threshold.")
    starts, widths, values = (np.concatenate(column) for column in zip(*accepted, strict=True))
    order = np.argsort(starts)
    order = order[starts[order] < end]
    return _Samples(starts=starts[order], widths=widths[order], values=values[order], end=end, size=size)


def _limit(h: Payoff, samples: _Samples) -> float:
    """The long-run average as declared, or the value at which h has settled, or NaN."""
    if isinstance(h, Function) and h.limit is not None:
        return h.limit
    far = samples.values[samples.starts + samples.widths > samples.end * _FAR_SHARE]
    return float(far[-1, -1]) if np.ptp(far) <= _SETTLED * samples.size else math.nan


class RampMeans:
    """G for the payoff `sign` × `panels`. It is NaN where the payoff is not known."""

    def __init__(self, panels: Panels, sign: int) -> None:
        self.panels = panels
        self.limit = sign * panels.limit
        self.outline = sign * panels.outline
        self.size = float(np.abs(self.outline).max())
        # The coefficients of each panel's first and second integrals, divided by t and by t².
        j = np.arange(panels.coefficients.shape[1])
        integrated_once = sign * panels.coefficients / (j + 1)
        self._integrated_twice = integrated_once / (j + 2)

        widths = np.diff(panels.starts)
        powers = (widths / panels.units[:-1])[:, None] ** j
        # H′ and H at the start of each panel.
        first_gains = widths * (integrated_once[:-1] * powers).sum(axis=1)
        self._first_integral = np.append(0.0, np.cumsum(first_gains))
        own_parts = (self._integrated_twice[:-1] * powers).sum(axis=1)
        second_gains = widths * (self._first_integral[:-1] + widths * own_parts)
        self._second_integral = np.append(0.0, np.cumsum(second_gains))

    def __call__(self, s: Floats) -> Floats:
        """G at the lengths s, which may be 0 or infinite."""
        panel = np.searchsorted(self.panels.starts, s, side="right") - 1
        t = s - self.panels.starts[panel]
        u = t / self.panels.units[panel]
        # The panel's own share of H, divided by t², by Horner's rule.
        own_part = self._integrated_twice[panel, -1]
        for column in reversed(self._integrated_twice.T[:-1]):
            own_part = own_part * u + column[panel]
        second_integral = self._second_integral[panel] + t * (self._first_integral[panel] + t * own_part)
        means = 2 * np.where(s > 0, second_integral / s / s, own_part)
        means = np.where(s > self.panels.end, np.nan, means)
        return np.where(s == np.inf, self.limit, means)

    @property
    def quasi_concave(self) -> bool:
        """Whether h never rises after it has fallen, up to rounding."""
        highest_before = np.maximum.accumulate(self.outline)
        highest_after = np.maximum.accumulate(self.outline[::-1])[::-1]
        dips = np.minimum(highest_before, highest_after) - self.outline
        return bool(dips.max() <= _SHALLOWEST_DIP * self.size)
