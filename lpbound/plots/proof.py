"""The proof in one picture: the payoff under the dual's curve, which it touches where the worst case lies.

The facts cap the curve's expectation at the bound, and so the payoff's too. For a lower bound the two change places.
Under symmetry or a mode, both are first averaged as each part of a distribution averages them.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats, sign_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, at_worst_value
from lpbound.plots.canvas import COLOURS, SMALL, add_grid, label, legend, plain
from lpbound.plots.captions import claim_of, out_of_sight
from lpbound.plots.views import View, breaks_of, origin_of, outcomes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The curves of a count are drawn as one dot for each integer, if there are no more than this.
_MOST_DOTS = 60
# The dual's curve is followed until it is this share of the payoff's range beyond that range.
_ROOM = 0.6
# The share of the height that is left free at each end.
_MARGIN = 0.12
# A contact's probability is written beside it, unless a larger one's label is within this share of the width.
_LABEL_WIDTH = 0.07
# Contacts within this share of the width would hide one another, and are drawn as one.
_CLOSEST = 1e-3


def draw_proof(bound: Bound, view: View, *, variable: str, ax: Axes) -> Axes:
    """For facts of order 0 or 1, in a linear view. With an unknown mode or mean, it is for the worst value alone."""
    unknown, claim, note = bound.tail.unknown, claim_of(bound), out_of_sight(bound, view)
    bound = at_worst_value(bound)
    facts = bound.tail
    x = _outcomes(bound, view)
    payoff, curve = _curves(bound, x)
    style = ".:" if facts.integer and len(x) <= _MOST_DOTS else "-"
    ax.plot(x, payoff, style, color=COLOURS["accent"], label=_name_of_payoff(bound))
    ax.plot(x, curve, style, color=COLOURS[bound.sense], label="the dual's curve")
    _fit_heights(ax, payoff, curve)
    _draw_contacts(ax, bound, view, x, curve)
    view.apply(ax)
    add_grid(ax)
    title = f"The proof: the payoff lies {'under' if bound.sense == 'upper' else 'over'} the dual's curve"
    where = f", at the worst {unknown}" if unknown else ""
    y_name = "numerator − bound × denominator" if isinstance(bound.payoff, Ratio) else "payoff"
    label(ax, title, variable, y_name, subtitle=claim + where)
    legend(ax, note=note)
    return ax


def _is_symmetric(bound: Bound) -> bool:
    return bound.tail.branches[0].folded


def _name_of_payoff(bound: Bound) -> str:
    origin = plain(origin_of(bound.tail), 4)
    if bound.tail.order:
        return f"payoff, averaged from {origin} to x" + (" on both sides" if _is_symmetric(bound) else "")
    return f"payoff, averaged with its mirror image in {origin}" if _is_symmetric(bound) else "payoff"


def _outcomes(bound: Bound, view: View) -> Floats:
    """The points of the curves: only those at which X can lie."""
    origin, jumps = origin_of(bound.tail), np.array([*breaks_of(bound), *bound.worst_case.kinks])
    x = view.curve([origin, *jumps, *(2 * origin - jumps if _is_symmetric(bound) else ())])
    x = np.unique(np.round(x)) if bound.tail.integer else x
    least, most = outcomes_of(bound.tail)
    return np.compress((least <= x) & (x <= most), x)


def _curves(bound: Bound, x: Floats) -> tuple[Floats, Floats]:
    """The payoff and the dual's curve. The residual is their difference, or under a mode its integral."""
    origin = origin_of(bound.tail)
    with np.errstate(all="ignore"):
        payoff, residual = _payoff_at(bound, x), bound.certificate.residual(x)
        if _is_symmetric(bound):
            payoff = (payoff + _payoff_at(bound, 2 * origin - x)) / 2
        if bound.tail.order:
            areas = np.nan_to_num(np.diff(x) * (payoff[1:] + payoff[:-1]) / 2, posinf=0, neginf=0)
            integral = np.append(0, np.cumsum(areas))
            lengths = np.where(x == origin, math.nan, x - origin)
            payoff, residual = (integral - np.interp(origin, x, integral)) / lengths, residual / abs(lengths)
        return payoff, payoff - sign_of(bound.sense) * residual


def _payoff_at(bound: Bound, x: Floats) -> Floats:
    """A ratio is at most its bound if the expectation of this is at most zero."""
    f = bound.payoff
    values: Floats = f.numerator(x) - bound.value * f.denominator(x) if isinstance(f, Ratio) else f(x)
    return values


def _fit_heights(ax: Axes, payoff: Floats, curve: Floats) -> None:
    """The dual's curve may grow like a power, which would flatten the payoff."""
    payoff, curve = payoff[np.isfinite(payoff)], curve[np.isfinite(curve)]
    if payoff.size:
        span = float(np.ptp(payoff)) or 1.0
        shown = np.append(payoff, np.clip(curve, payoff.min() - _ROOM * span, payoff.max() + _ROOM * span))
        ax.set_ylim(shown.min() - _MARGIN * span, shown.max() + _MARGIN * span)


def _draw_contacts(ax: Axes, bound: Bound, view: View, x: Floats, curve: Floats) -> None:
    """Mark where each atom sits or each flat stretch ends, with its probability."""
    worst, known = bound.worst_case, np.isfinite(curve)
    places, masses = worst.kinks[view.holds(worst.kinks)], np.array(worst.masses)[view.holds(worst.kinks)]
    if not places.size or not known.any():
        return
    starts = np.flatnonzero(np.append(True, abs(np.diff(places)) > _CLOSEST * view.width))
    places, masses = places[starts], np.add.reduceat(masses, starts)
    heights = np.interp(places, x[known], curve[known])
    parts = "ends of the flat parts" if worst.order else "atoms"
    name = f"{parts} that reach the bound, with their probabilities"
    ax.plot(places, heights, "o", color="black", clip_on=False, label=name)
    labelled: list[float] = []
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.8}
    for mass, place, height in sorted(zip(masses, places, heights, strict=True), reverse=True):
        if all(abs(place - other) > _LABEL_WIDTH * view.width for other in labelled):
            text = plain(mass, 3)
            ax.annotate(
                text,
                (place, height),
                (0, 8),
                textcoords="offset points",
                ha="center",
                size=SMALL,
                bbox=backing,
            )
            labelled.append(place)
