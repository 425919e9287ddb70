"""The picture of the inequality that proves a bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.results.bound import Bound, require_bound
from lpbound.plots.canvas import COLOURS, CURVE_POINTS, axes_or_new, checked_variable, label, legend
from lpbound.plots.densities import BESIDE_JUMP
from lpbound.plots.scales import plain, set_logarithmic
from lpbound.plots.views import View, breaks_of, origin_of, outcomes_of, worst_case_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A ramp with less than this share of the mass is only rounding error, and need not touch.
_NEGLIGIBLE_MASS = 1e-13
# A contact within this fraction of the worst case's picture counts as lying at the origin.
_AT_ORIGIN = 1e-3
# A dip of less than this fraction of the residual's depth, and of the bound, is rounding. It does not set the scale.
_NEGLIGIBLE_DIP = 1e-9
# A residual under this fraction of the bound, or of its own depth, is what floats leave of zero.
_ROUNDING = 1e-11
# An axis turns logarithmic where its features differ in size by more than this factor.
_LOG_RATIO = 30
# The picture goes this many times as far as the last contact.
_PAST_THE_LAST = 1.3
# The residual of a count is drawn as one dot for each integer, if there are no more than this.
_MOST_DOTS = 100


def plot_residual(bound: Bound, *, variable: str = "x", ax: Axes | None = None) -> Axes:
    """Draw the dual residual, which is never positive, and the points where the worst case touches zero.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`, on a tail or a family.
    variable : str, default "x"
        The name of the variable, for the x axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `bound` is not a Bound, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_residual(bound)
    >>> ax.get_title("left")
    'Dual residual of the upper bound'
    """
    tail, variable = require_bound(bound, "bound").tail, checked_variable(variable)
    worst = bound.worst_case
    masses = np.array(worst.masses)
    touches = (masses > _NEGLIGIBLE_MASS * masses.sum()) | (worst.order == 0)
    contacts = np.array(worst.lengths, dtype=float)[touches]
    view, near = _distances_shown(bound, contacts)
    s = _points(bound, view, contacts)
    r = _residual(bound, s)

    ax = axes_or_new(ax)
    ax.axhline(0, color="black", linewidth=0.6)
    style = ".:" if _is_count(tail) and len(s) <= _MOST_DOTS else "-"
    ax.plot(s, r, style, color=COLOURS[bound.sense], label="residual")
    if contacts.size:  # an empty line that is not clipped would upset the layout
        touching = _residual_at_contacts(bound, contacts, worst.kinks[touches])
        # Far out, what floats leave of zero can be a large number, though nothing beside the curve's depth.
        touching[abs(touching) <= _ROUNDING * _depth(r)] = 0.0
        ax.plot(contacts, touching, "o", color=COLOURS["accent"], clip_on=False, label="contact points")
    _scale_residual(ax, r, r[abs(s) <= near], abs(bound.value) * near**worst.order)
    view.apply(ax)
    title = f"Dual residual of the {bound.sense} bound"
    label(ax, title, _axis_name(bound, variable), "r(s)", subtitle=_what_it_shows(tail))
    legend(ax, note=_contact_at_infinity(bound))
    return ax


def _is_count(tail: Facts) -> bool:
    return isinstance(tail, Family) and tail.integer


def _what_it_shows(tail: Facts) -> str:
    if not tail.mass_range[1]:
        return "The tail has no probability, so the sign does not matter"
    where = " at an integer" if _is_count(tail) else ""
    return f"It is never positive{where}, which proves the bound"


def _contact_at_infinity(bound: Bound) -> str | None:
    worst = bound.worst_case
    if worst.escaped_side is None:
        return None
    infinity = {"both": "±∞", "left": "−∞", "right": "+∞"}[worst.escaped_side]
    return f"contact at x = {infinity}: r(s)/|s|^{worst.order + worst.escaped_degree} → 0"


def _as_distances(bound: Bound, x: Floats) -> Floats:
    """Outwards from a threshold; for a family, to the right of its origin."""
    return bound.tail.direction * (x - origin_of(bound.tail))


def _distances_shown(bound: Bound, contacts: Floats) -> tuple[View, float]:
    """A view that holds every contact, and the distance of the nearest one that is not at the origin."""
    around = worst_case_view([bound])
    ends = np.append(_as_distances(bound, np.array([around.low, around.high])), _PAST_THE_LAST * contacts)
    least, most = np.sort(_as_distances(bound, np.array(outcomes_of(bound.tail))))
    low, high = float(max(ends.min(), least)), float(min(ends.max(), most))
    if low == high:
        return View(low - 1, high + 1), 1.0
    far = max(-low, high)
    near = float(abs(contacts)[abs(contacts) > _AT_ORIGIN * around.width].min(initial=min(far, around.width)))
    if far > _LOG_RATIO * near:
        return View(low, high, logarithmic=True, linear_within=_power_of_ten_under(near)), near
    return View(low, high), near


def _points(bound: Bound, view: View, contacts: Floats) -> Floats:
    """The distances at which the residual is drawn: only those at which a ramp can end, or an atom can sit."""
    tail, origin = bound.tail, origin_of(bound.tail)
    breaks = _as_distances(bound, np.array(breaks_of(bound)))
    beside = BESIDE_JUMP * (view.linear_within or view.width)
    s = np.concatenate([view.spread(2 * CURVE_POINTS), contacts, breaks - beside, breaks + beside])
    if _is_count(tail):
        s = np.round(origin + s) - origin
    least, most = np.sort(_as_distances(bound, np.array(outcomes_of(tail))))
    s = np.unique(s[view.holds(s) & (least <= s) & (s <= most)])
    # An atom at a mode has a residual of its own, which is no part of the curve.
    return s[s != 0] if isinstance(tail, Family) and tail.unimodal else s


def _residual(bound: Bound, s: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        r: Floats = bound.certificate.residual(origin_of(bound.tail) + bound.tail.direction * s)
    return r


def _residual_at_contacts(bound: Bound, contacts: Floats, places: Floats) -> Floats:
    """An atom may lie closer to a jump than floats can tell, so the higher of the jump's two sides is taken."""
    r = _residual(bound, contacts)
    tail = bound.tail
    if tail.order or _is_count(tail):
        return r
    beside = 4 * np.spacing(np.maximum(abs(places), abs(contacts)))
    return np.fmax(r, np.fmax(_residual(bound, contacts - beside), _residual(bound, contacts + beside)))


def _depth(r: Floats) -> float:
    return float(-r[np.isfinite(r)].min(initial=0))


def _scale_residual(ax: Axes, r: Floats, near_origin: Floats, bound_size: float) -> None:
    """Away from the contacts r falls like a power of s, which would flatten the dips between them."""
    depth, dip = _depth(r), _depth(near_origin)
    if 0 < depth < _ROUNDING * bound_size:
        ax.set_ylim(-bound_size, 0.05 * bound_size)
    elif 0 < _LOG_RATIO * dip < depth and dip > _NEGLIGIBLE_DIP * min(depth, bound_size or depth):
        linear = _power_of_ten_under(dip)
        set_logarithmic(ax, "y", -2 * depth, linear, linear_within=linear)


def _power_of_ten_under(value: float) -> float:
    return float(10 ** np.floor(np.log10(value)))


def _axis_name(bound: Bound, variable: str) -> str:
    origin = origin_of(bound.tail)
    if not isinstance(bound.tail, Family):
        return "distance s from the threshold" + ("" if variable == "x" else f", in {variable}")
    if not origin:
        return f"s = {variable}"
    return f"s = {variable} {'−' if origin > 0 else '+'} {plain(abs(origin), 12)}"
