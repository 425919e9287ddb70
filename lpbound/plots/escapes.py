"""Arrows for what a picture of a worst case cannot hold: what escapes to infinity, or lies beyond its edge."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from lpbound.base.errors import LpboundError
from lpbound.core.results.bound import Bound
from lpbound.core.results.whole import WholeWorstCase
from lpbound.core.results.worst_case import WorstCase
from lpbound.plots.canvas import COLOURS, SMALL
from lpbound.plots.scales import plain
from lpbound.plots.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An arrow's head takes about this share of a picture's height for each line of its text, and for one line more.
_ROOM_FOR_A_LINE = 0.08
# A share of the bound under this would be printed as 0%. One that exceeds 1 by more is not a share.
_LEAST_SHARE = 0.005


def sides_of(worst: WorstCase) -> tuple[WorstCase, ...]:
    """The part that lies in each direction."""
    return (worst.left, worst.right) if isinstance(worst, WholeWorstCase) else (worst,)


def draw_escapes(ax: Axes, bound: Bound, view: View) -> float:
    """Draw an arrow at each edge that something passes. Returns the share of the height that they take, at the top."""
    room = 0.0
    for side in sides_of(bound.worst_case):
        lines = [*_escaping(bound, side), *_further_out(side, view)]
        if lines:
            height = _ROOM_FOR_A_LINE * (len(lines) + 1)
            _draw_arrow(ax, "\n".join(lines), side.direction, 1 - height / 2, COLOURS[bound.sense])
            room = max(room, height)
    return room


def _escaping(bound: Bound, side: WorstCase) -> list[str]:
    if not side.escaped_moment:
        return []
    amount, infinity = plain(side.escaped_moment, 3), "+∞" if side.direction > 0 else "−∞"
    power = "" if side.escaped_degree == 1 else f"^{side.escaped_degree}"
    what = f"{amount} of E[|X|{power}]" if side.escaped_degree else f"probability {amount}"
    share = _share_of_bound(bound, side)
    if _LEAST_SHARE <= share <= 1 + _LEAST_SHARE:
        return [f"{what} escapes to {infinity}", f"and makes {share:.0%} of the bound"]
    return [what, f"escapes to {infinity}"]


def _share_of_bound(bound: Bound, side: WorstCase) -> float:
    """How much of the bound is owed to what escapes on this side; NaN if that cannot be told."""
    if not bound.witness:
        return math.nan
    try:
        return replace(side, masses=(0.0,) * len(side.masses)).expect(bound.payoff) / bound.witness
    except LpboundError:
        return math.nan


def _further_out(side: WorstCase, view: View) -> list[str]:
    edge = view.high if side.direction > 0 else view.low
    hidden = side.kinks[side.direction * (side.kinks - edge) > 0]
    if not hidden.size:
        return []
    mass = float(replace(side, escaped_moment=0.0).sf(edge))
    where = "at" if side.order == 0 and hidden.size == 1 else "as far as"
    return [f"probability {plain(mass, 3)} lies", f"further out, {where} {plain(hidden[-1], 4)}"]


def _draw_arrow(ax: Axes, text: str, direction: int, level: float, colour: str) -> None:
    from matplotlib.colors import to_rgba

    # The arrow's head juts out of its text by about half the text's height, in points.
    head = SMALL * (1 + 0.6 * len(text.splitlines()))
    style = "rarrow" if direction > 0 else "larrow"
    ax.annotate(
        text,
        (max(direction, 0), level),
        (-direction * head, 0),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right" if direction > 0 else "left",
        va="center",
        multialignment="center",
        size=SMALL,
        bbox={"boxstyle": f"{style},pad=0.35", "facecolor": to_rgba(colour, 0.18), "edgecolor": colour},
    )
