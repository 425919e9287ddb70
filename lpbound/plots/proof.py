"""The proof in one picture: the payoff under the dual's curve, which it touches where the worst case lies.

The facts cap the curve's expectation at the bound, and so the payoff's too. For a lower bound the two change places.
Under symmetry or a mode, both are first averaged as each part of a distribution averages them.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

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
# Floats cannot tell on which side of a jump a point lies that is within this share of it.
_AT_JUMP = 1e-14


def draw_proof(bound: Bound, view: View, *, variable: str, ax: Axes) -> Axes:
    """For facts of order 0 or 1, in a linear view. With an unknown mode or mean, it is for the worst value alone."""
    unknown, claim, note = bound.tail.unknown, claim_of(bound), out_of_sight(bound, view)
    bound = at_worst_value(bound)
    facts = bound.tail
    x = _outcomes(bound, view)
    payoff, curve = curves_of(bound, x)
    style = ".:" if facts.integer and len(x) <= _MOST_DOTS else "-"
    ax.plot(x, payoff, style, color=COLOURS["accent"], label=_name_of_payoff(bound))
    ax.plot(x, curve, style, color=COLOURS[bound.sense], label="the dual's curve")
    _fit_heights(ax, payoff, curve)
    _draw_contacts(ax, bound, view, x, payoff, curve)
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


def _jumps(bound: Bound) -> Floats:
    """Where the payoff, as it is drawn, may jump."""
    breaks = np.array(breaks_of(bound))
    return np.append(breaks, 2 * origin_of(bound.tail) - breaks) if _is_symmetric(bound) else breaks


def _outcomes(bound: Bound, view: View) -> Floats:
    """The points of the curves: only those at which X can lie."""
    x = view.curve([origin_of(bound.tail), *_jumps(bound), *bound.worst_case.kinks])
    x = np.unique(np.round(x)) if bound.tail.integer else x
    least, most = outcomes_of(bound.tail)
    return np.compress((least <= x) & (x <= most), x)


def curves_of(bound: Bound, x: Floats) -> tuple[Floats, Floats]:
    """The payoff and the dual's curve. The residual is their difference, or under a mode its integral."""
    origin, sign, residual = origin_of(bound.tail), sign_of(bound.sense), bound.certificate.residual
    with np.errstate(all="ignore"):
        payoff = _payoff_at(bound, x)
        if not bound.tail.order:
            clear = _clear_of_jumps(bound, x)
            return payoff, _payoff_at(bound, clear) - sign * residual(clear)
        areas = np.nan_to_num(np.diff(x) * (payoff[1:] + payoff[:-1]) / 2, posinf=0, neginf=0)
        integral, lengths = np.append(0, np.cumsum(areas)), np.where(x == origin, math.nan, x - origin)
        mean = (integral - np.interp(origin, x, integral)) / lengths
        return mean, mean - sign * residual(x) / abs(lengths)


def _clear_of_jumps(bound: Bound, x: Floats) -> Floats:
    """Right at a jump, the payoff and the residual may be read from different sides. So such points move a little."""
    step = _AT_JUMP * abs(x).max(initial=abs(origin_of(bound.tail)))
    jumps = np.sort(_jumps(bound))
    at_jump = np.searchsorted(jumps, x - step) < np.searchsorted(jumps, x + step)
    inwards = np.where(x + 2 * step < outcomes_of(bound.tail)[1], 1, -1)
    return np.where(at_jump, x + 2 * step * inwards, x)


def _payoff_at(bound: Bound, x: Floats) -> Floats:
    """A ratio is at most its bound if the numerator, less the bound times the denominator, has no positive mean."""
    f = bound.payoff
    images = [x, 2 * origin_of(bound.tail) - x] if _is_symmetric(bound) else [x]
    values = [
        f.numerator(y) - bound.value * f.denominator(y) if isinstance(f, Ratio) else f(y) for y in images
    ]
    return np.asarray(np.mean(values, axis=0))


def _fit_heights(ax: Axes, payoff: Floats, curve: Floats) -> None:
    """The dual's curve may grow like a power, which would flatten the payoff."""
    payoff, curve = payoff[np.isfinite(payoff)], curve[np.isfinite(curve)]
    if payoff.size:
        span = float(np.ptp(payoff)) or 1.0
        shown = np.append(payoff, np.clip(curve, payoff.min() - _ROOM * span, payoff.max() + _ROOM * span))
        ax.set_ylim(shown.min() - _MARGIN * span, shown.max() + _MARGIN * span)


def _draw_contacts(ax: Axes, bound: Bound, view: View, x: Floats, payoff: Floats, curve: Floats) -> None:
    """Mark where each atom sits or each flat stretch ends, with its probability."""
    worst, known = bound.worst_case, np.isfinite(curve)
    places, masses = worst.kinks[view.holds(worst.kinks)], np.array(worst.masses)[view.holds(worst.kinks)]
    if not places.size or not known.any():
        return
    starts = np.flatnonzero(np.append(True, abs(np.diff(places)) > _CLOSEST * view.width))
    places, masses = places[starts], np.add.reduceat(masses, starts)
    x, curve, gaps = x[known], curve[known], abs(curve - payoff)[known]
    # Where a curve jumps, the contact is on the side on which the two meet.
    around = np.clip(np.searchsorted(x, places)[:, None] + [0, -1, 1], 0, len(x) - 1)
    heights = [curve[indices[gaps[indices].argmin()]] for indices in around]
    name = f"{'ends of flat parts' if worst.order else 'atoms'}, with their probabilities"
    ax.plot(places, heights, "o", color="black", clip_on=False, label=name)
    labelled: list[float] = []
    above: dict[str, Any] = {"textcoords": "offset points", "ha": "center"}
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.8}
    for mass, place, height in sorted(zip(masses, places, heights, strict=True), reverse=True):
        if all(abs(place - other) > _LABEL_WIDTH * view.width for other in labelled):
            ax.annotate(plain(mass, 3), (place, height), (0, 8), size=SMALL, bbox=backing, **above)
            labelled.append(place)
