"""What the picture of a worst case says in words: its bound, and what lies out of sight."""

from __future__ import annotations

import math
from dataclasses import replace

from lpbound.answers.findings import Findings, PayoffAnswer
from lpbound.answers.lines import lines_of
from lpbound.base.errors import LpboundError
from lpbound.core.payoffs.properties import expectation_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound
from lpbound.core.results.worst_case import WorstCase
from lpbound.plots.canvas import plain
from lpbound.plots.views import View
from lpbound.wording.answers import absolute_moment

# A share of the bound under this would be printed as 0%. One that exceeds 1 by more is not a share.
_LEAST_SHARE = 0.005


def title_of_case(bound: Bound) -> str:
    return "The worst case" if bound.sense == "upper" else f"The {bound.tail.NOUN} that gives the lower bound"


def claim_of(bound: Bound) -> str:
    """With the number as the table of answers gives it."""
    part = "the tail's part of " if bound.tail_only and not isinstance(bound.payoff, Ratio) else ""
    line = lines_of(Findings(bound.tail, payoffs=(PayoffAnswer(bound.payoff, sides=(bound,)),)))[-1]
    value, quantity = line.end(bound.sense), expectation_of(bound.payoff)
    return f"{bound.sense.capitalize()} bound {value} on {part}{quantity}"


def sides_of(bound: Bound) -> list[WorstCase]:
    """The part of the worst case that lies in each direction, from left to right."""
    directions = (-1, 1) if bound.tail.threshold is None else (bound.tail.direction,)
    return [bound.worst_case.towards(direction) for direction in directions]


def out_of_sight(bound: Bound, view: View) -> str | None:
    """One line on each part that escapes to infinity, or lies past an edge of the picture."""
    if math.isinf(bound.witness):
        return f"The bound holds, but no {bound.tail.NOUN} was proved to reach it."
    lines = (line for side in sides_of(bound) for line in (_further_out(side, view), _escaping(bound, side)))
    return "\n".join(filter(None, lines)) or None


def _escaping(bound: Bound, side: WorstCase) -> str:
    if not side.escaped_moment:
        return ""
    amount, infinity = plain(side.escaped_moment, 3), "+∞" if side.direction > 0 else "−∞"
    what = (
        f"{amount} of {absolute_moment(side.escaped_function)}"
        if side.escaped_degree
        else f"Probability {amount}"
    )
    share = _share_of_bound(bound, side)
    effect = f", and makes {share:.0%} of the bound" if _LEAST_SHARE <= share <= 1 + _LEAST_SHARE else ""
    return f"{what} escapes to {infinity}{effect}."


def _share_of_bound(bound: Bound, side: WorstCase) -> float:
    """How much of the bound is owed to what escapes on this side; NaN if that cannot be told."""
    if not bound.witness or isinstance(bound.payoff, Ratio):
        return math.nan
    try:
        return replace(side, masses=(0.0,) * len(side.masses)).expect(bound.payoff) / bound.witness
    except LpboundError:
        return math.nan


def _further_out(side: WorstCase, view: View) -> str:
    edge = view.high if side.direction > 0 else view.low
    hidden = side.kinks[side.direction * (side.kinks - edge) > 0]
    if not hidden.size:
        return ""
    mass = float(replace(side, escaped_moment=0.0).sf(edge))
    where = "at" if side.order == 0 and hidden.size == 1 else "as far as"
    return f"Probability {plain(mass, 3)} lies further out, {where} {plain(hidden[-1], 4)}."
