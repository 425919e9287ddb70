"""The part of a worst case that stays within reach: its atoms, or its density."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.results.bound import Bound
from lpbound.core.results.whole import WholeWorstCase
from lpbound.core.results.worst_case import WorstCase
from lpbound.plots.canvas import COLOURS, CURVE_POINTS, SMALL
from lpbound.plots.captions import name_of
from lpbound.plots.escapes import sides_of
from lpbound.plots.scales import plain
from lpbound.plots.views import View, breaks_of, origin_of, outcomes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A jump is drawn through points this share of the picture's width to its sides.
BESIDE_JUMP = 1e-9
# A ramp shorter than this share of the width is thinner than a line, so it is drawn as an atom.
_THINNEST = 1e-3
# Such an atom is left out if it has less than this share of the probability: it is the solver's rounding.
_NEGLIGIBLE_MASS = 1e-9
# An atom's probability is written beside it, unless a larger one's label is within these shares of the
# width and of the height.
_LABEL_WIDTH, _LABEL_HEIGHT = 0.09, 0.1
# A density is drawn again, magnified, if it is under this share of its peak where the payoff has a break.
_TOO_LOW_TO_SEE = 0.05
# That curve is then at most this share of the peak's height at the break.
_MAGNIFIED_HEIGHT = 0.6
# It is left out if it would reach zero within this share of the width, since it would be only an upright line.
_SHORTEST_MAGNIFIED = 0.05


def draw_atoms(ax: Axes, bound: Bound, view: View) -> float:
    """Draw a stem for each atom, and return the height of the tallest."""
    worst, colour = bound.worst_case, COLOURS[bound.sense]
    visible = view.holds(worst.kinks)
    if not visible.any():
        return 0.0
    places, masses = _merged(worst.kinks[visible], np.array(worst.masses)[visible], view)
    ax.vlines(places, 0, masses, color=colour, linewidth=2)
    ax.plot(places, masses, "o", color=colour, label=f"{name_of(bound)} (atoms)")
    labelled: list[tuple[float, float]] = []
    width, height = _LABEL_WIDTH * view.width, _LABEL_HEIGHT * masses.max()
    for mass, place in sorted(zip(masses.tolist(), places.tolist(), strict=True), reverse=True):
        if all(
            abs(place - x) > width or (abs(place - x) > width / 2 and y - mass > height) for x, y in labelled
        ):
            _write_above(ax, plain(mass, 3), place, mass)
            labelled.append((place, mass))
    return float(masses.max())


def draw_density(ax: Axes, bound: Bound, view: View, *, at_least: float) -> float:
    """Draw the density, and any atom at its origin. Returns the height that they need, which is `at_least` or more."""
    worst, colour = bound.worst_case, COLOURS[bound.sense]
    sides = [_without_thin_ramps(side, view) for side in sides_of(worst)]
    x = _corners(bound, view)
    heights = np.max([side.pdf(x) for side in sides], axis=0)
    peak = max(float(heights.max()), at_least) or 1 / view.width
    ax.fill_between(x, heights, color=colour, alpha=0.12, linewidth=0)
    ax.plot(x, heights, color=colour, linewidth=2, label=name_of(bound))
    if not isinstance(worst, WholeWorstCase):
        _draw_magnified(ax, bound, x, heights, peak)

    atom = math.fsum(worst.masses) - math.fsum(mass for side in sides for mass in side.masses)
    if atom > _NEGLIGIBLE_MASS * math.fsum(worst.masses):
        origin, top = origin_of(bound.tail), 1.3 * peak
        name = f"probability {plain(atom, 3)}, massed at {plain(origin)}"
        ax.vlines(origin, 0, top, color=colour, linewidth=2)
        ax.plot([origin], [top], "^", color=colour, markersize=9, label=name)
        _write_above(ax, plain(atom, 3), origin, top)
        return top
    return peak


def _merged(places: Floats, masses: Floats, view: View) -> tuple[Floats, Floats]:
    """Atoms so close that one stem would hide another become one, at the place of the first."""
    starts = np.flatnonzero(np.append(True, abs(np.diff(places)) > _THINNEST * view.width))
    return places[starts], np.add.reduceat(masses, starts)


def _write_above(ax: Axes, text: str, x: float, y: float) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    ax.annotate(text, (x, y), (0, 7), textcoords="offset points", ha="center", size=SMALL, bbox=backing)


def _without_thin_ramps(side: WorstCase, view: View) -> WorstCase:
    kept = [i for i, length in enumerate(side.lengths) if length > _THINNEST * view.width]
    return replace(
        side, lengths=tuple(side.lengths[i] for i in kept), masses=tuple(side.masses[i] for i in kept)
    )


def _corners(bound: Bound, view: View) -> Floats:
    """Where to evaluate the density: across the view, and on both sides of each point where it may jump."""
    least, most = outcomes_of(bound.tail)
    kinks = np.concatenate([bound.worst_case.kinks, [origin_of(bound.tail)], breaks_of(bound)])
    beside = BESIDE_JUMP * view.width
    x = np.unique(np.concatenate([view.spread(CURVE_POINTS), kinks - beside, kinks, kinks + beside]))
    if not isinstance(bound.worst_case, WholeWorstCase):
        # Short of its threshold a tail says nothing, which is not to say that the density is zero.
        x = x[x >= least] if bound.tail.direction > 0 else x[x <= most]
    return np.compress(view.holds(x), x)


def _draw_magnified(ax: Axes, bound: Bound, x: Floats, heights: Floats, peak: float) -> None:
    """Show the density where the payoff is, if it hugs the axis there. A logarithmic axis would bend it."""
    at_breaks = np.interp(breaks_of(bound), x, heights, left=0, right=0)
    low = at_breaks[(at_breaks > _NEGLIGIBLE_MASS * peak) & (at_breaks < _TOO_LOW_TO_SEE * peak)]
    if not low.size:
        return
    wanted = _MAGNIFIED_HEIGHT * peak / low.max()
    decade = 10 ** math.floor(math.log10(wanted))
    factor = max(step * decade for step in (1, 2, 5) if step * decade <= wanted)
    fits = factor * heights <= peak
    if np.ptp(x[fits & (heights > 0)]) < _SHORTEST_MAGNIFIED * np.ptp(x):
        return
    name = f"the same, {plain(factor)} times as high"
    ax.plot(
        x[fits], factor * heights[fits], color=COLOURS[bound.sense], linestyle="--", linewidth=1.2, label=name
    )
