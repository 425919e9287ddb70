"""A payoff as polynomial panels in the distance t from the threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Function, Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.questions.closed_form.interpolation import TO_CHEBYSHEV, TO_POWERS, halves, nodes
from lpbound.questions.closed_form.spikes import refine_at_spikes

# The first edges, in scales: four to the octave, out to where a float can no longer hold one scale more.
_FIRST_EDGES = 2.0 ** np.arange(-30, 52, 0.25)
# Panels bisected in one round. Those further out are given up.
_OPEN_PANELS = 1024
# The largest of so many last Chebyshev coefficients stands for an interpolant's error.
_ERROR_TERMS = 3
# The error that one panel may bring to a ramp's mean, as a share of the payoff's size: some 50 roundings.
_PANEL_TOLERANCE = 1e-14
# A judgement: a payoff has a limit if, beyond this share of the way, it varies by this share of its size.
_FAR_SHARE = 1 / 8
_SETTLED = 1e-12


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


def sampled_panels(h: Payoff, threshold: float, scale: float) -> Panels:
    """Interpolants of a payoff of which only values can be had."""
    breaks = [b - threshold for b in h.breakpoints if b > threshold]
    edges = np.unique([0.0, *breaks, *(scale * _FIRST_EDGES)])
    if isinstance(h, Formula):
        edges = refine_at_spikes(h, threshold, edges, scale)
    samples = _resolve(h, threshold, edges)
    return Panels(
        starts=samples.starts,
        units=samples.widths,
        coefficients=samples.values @ TO_CHEBYSHEV @ TO_POWERS,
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
