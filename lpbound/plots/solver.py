"""The solver's pictures: the inequality that proves a bound, the rounds that found it, and its cross-check."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats, sign_of
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.results.bound import Bound, at_worst_value, require_bound, require_sides
from lpbound.plots.canvas import (
    COLOURS,
    axes_or_new,
    checked_variable,
    label,
    legend,
    set_logarithmic,
)
from lpbound.plots.proof import curves_of
from lpbound.plots.views import View, breaks_of, linear_view, origin_of, outcomes_of, spread_out
from lpbound.questions.closed_form.two_point import profile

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

# A y axis narrower than this fraction of its values shows only their last digits.
_NARROW_AXIS = 1e-6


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
    unknown, variable = require_bound(bound, "bound").tail.unknown, checked_variable(variable)
    bound = at_worst_value(bound)
    facts, worst = bound.tail, bound.worst_case
    masses = np.array(worst.masses)
    touches = (masses > _NEGLIGIBLE_MASS * masses.sum()) | (worst.order == 0)
    contacts, origin = worst.kinks[touches], origin_of(facts)
    view, near = _view_of_contacts(bound, contacts)
    x = _points(bound, view, contacts)
    r = _residual(bound, x)

    ax = axes_or_new(ax)
    ax.axhline(0, color="black", linewidth=0.6)
    style = ".:" if facts.integer and len(x) <= _MOST_DOTS else "-"
    ax.plot(x, r, style, color=COLOURS[bound.sense], label="residual")
    if contacts.size:  # an empty line that is not clipped would upset the layout
        touching = _residual_at_contacts(bound, contacts)
        # Far out, what floats leave of zero can be a large number, though nothing beside the curve's depth.
        touching[abs(touching) <= _ROUNDING * _depth(r)] = 0.0
        ax.plot(contacts, touching, "o", color=COLOURS["accent"], clip_on=False, label="contact points")
    _scale_residual(ax, r, r[abs(x - origin) <= near], abs(bound.value) * near**worst.order)
    view.apply(ax)
    x_name = f"{variable}, where {'a ramp ends' if facts.order else 'an atom sits'}"
    title = f"Dual residual of the {bound.sense} bound"
    label(ax, title, x_name, "residual", subtitle=_what_it_shows(facts, unknown))
    legend(ax, note=_contact_at_infinity(bound))
    return ax


def _what_it_shows(facts: Facts, unknown: str | None) -> str:
    if not facts.mass_range[1]:
        return "The tail has no probability, so the sign does not matter"
    where = " at an integer" if facts.integer else ""
    return f"It is never positive{where}, which proves the bound" + (
        f" at the worst {unknown}" if unknown else ""
    )


def _contact_at_infinity(bound: Bound) -> str | None:
    worst = bound.worst_case
    if worst.escaped_side is None:
        return None
    infinity = {"both": "±∞", "left": "−∞", "right": "+∞"}[worst.escaped_side]
    return f"contact at x = {infinity}: residual/|x|^{worst.order + worst.escaped_degree} → 0"


def _view_of_contacts(bound: Bound, contacts: Floats) -> tuple[View, float]:
    """A view that holds every contact, and the distance of the nearest one that is not at the origin."""
    around, origin = linear_view(bound), origin_of(bound.tail)
    past = np.clip(origin + _PAST_THE_LAST * (contacts - origin), *outcomes_of(bound.tail))
    distances = abs(contacts - origin)
    near = float(distances[distances > _AT_ORIGIN * around.width].min(initial=around.width))
    low, high = float(past.min(initial=around.low)), float(past.max(initial=around.high))
    return spread_out(bound.tail, low, high, near), near


def _points(bound: Bound, view: View, contacts: Floats) -> Floats:
    """Where the residual is drawn: only where a ramp can end, or an atom can sit."""
    facts, x = bound.tail, view.curve([*contacts, *breaks_of(bound)])
    x = np.unique(np.round(x)) if facts.integer else x
    # An atom at a mode has a residual of its own, which is no part of the curve.
    has_atom = any(branch.order < facts.order for branch in facts.branches)
    return x[x != origin_of(facts)] if has_atom else x


def _residual(bound: Bound, x: Floats) -> Floats:
    if bound.tail.integer:
        # At a whole number the payoff counts with its value there, and not with its limit from one side.
        payoff, curve = curves_of(bound, x)
        return sign_of(bound.sense) * (payoff - curve)
    with np.errstate(over="ignore", invalid="ignore"):
        r: Floats = bound.certificate.residual(x)
    return r


def _residual_at_contacts(bound: Bound, contacts: Floats) -> Floats:
    """An atom may lie closer to a jump than floats can tell, so the higher of the jump's two sides is taken."""
    r, facts = _residual(bound, contacts), bound.tail
    if facts.order or facts.integer:
        return r
    beside = 4 * np.spacing(np.maximum(abs(contacts), abs(contacts - origin_of(facts))))
    return np.fmax(r, np.fmax(_residual(bound, contacts - beside), _residual(bound, contacts + beside)))


def _depth(r: Floats) -> float:
    return float(-r[np.isfinite(r)].min(initial=0))


def _scale_residual(ax: Axes, r: Floats, near_origin: Floats, bound_size: float) -> None:
    """Away from the contacts r falls like a power of x, which would flatten the dips between them."""
    depth, dip = _depth(r), _depth(near_origin)
    if 0 < depth < _ROUNDING * bound_size:
        ax.set_ylim(-bound_size, 0.05 * bound_size)
    elif 0 < _LOG_RATIO * dip < depth and dip > _NEGLIGIBLE_DIP * min(depth, bound_size or depth):
        linear = float(10 ** np.floor(np.log10(dip)))
        set_logarithmic(ax, "y", -2 * depth, linear, linear_within=linear)


def plot_rounds(upper: Bound, lower: Bound | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each bound and its witness, round by round, ending with the reported pair.

    Parameters
    ----------
    upper : Bound
        A bound.
    lower : Bound, optional
        The opposite bound on the same problem.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the two are not opposite bounds on one problem, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, 1, -1)
    >>> upper, lower = lb.upper_bound("1 < x < 2", tail), lb.lower_bound("1 < x < 2", tail)
    >>> ax = lb.plots.plot_rounds(upper, lower)
    >>> ax.get_title("left")
    'Bounds by round'
    """
    sides = require_sides(upper, lower)
    ax = axes_or_new(ax)
    last = 1 + max(len(bound.history) for bound in sides)
    for bound in sides:
        rounds = [*range(1, len(bound.history) + 1), last]
        values = [*(step.value for step in bound.history), bound.value]
        witnesses = [*(step.witness for step in bound.history), bound.witness]
        colour = COLOURS[bound.sense]
        ax.plot(rounds, values, "o-", color=colour, fillstyle="none", label=f"{bound.sense} bound")
        ax.plot(rounds, witnesses, ".--", color=colour, label=f"{bound.sense} witness")
        # The lines soon coincide, so the gaps are written out.
        stride = 1 + last // 7
        for index in range(len(rounds) - 1, -1, -stride):
            gap = abs(values[index] - witnesses[index])
            if np.isfinite(gap):
                offset = (0, 8 if bound.sense == "upper" else -14)
                place = (rounds[index], values[index])
                ax.annotate(f"gap {gap:.1g}", place, offset, textcoords="offset points", ha="center", size=8)
    ax.margins(y=0.15)
    _hide_rounding(ax)
    ticks = range(1, last, 1 + last // 10)
    if last >= 10:
        ticks = ticks[:-1]  # to leave room for the last label
    ax.set_xlim(1 - 0.1 * last, 1.1 * last)
    y_name = "expected payoff" if upper.tail.threshold is None else "expected payoff in the tail"
    label(ax, "Bounds by round", "round", y_name)
    ax.set_xticks([*ticks, last], [*map(str, ticks), "proved"])
    legend(ax)
    return ax


def plot_profile(bound: Bound, *, ax: Axes | None = None) -> Axes:
    """Draw the closed form's value W(x₁), by the place x₁ of the first kink, against the LP's value.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `bound` is not a Bound, its problem has no closed form, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_profile(bound)
    >>> ax.get_title("left")
    'The closed form against the LP'
    """
    tail = require_tail(require_bound(bound, "bound").tail)
    x, values = profile(bound.payoff, tail, bound.sense)
    ax = axes_or_new(ax)
    best = int(np.nanargmax(values) if bound.sense == "upper" else np.nanargmin(values))
    ax.axhline(bound.value, color=COLOURS[bound.sense], linestyle="--", label=f"LP {bound.sense} bound")
    ax.plot(x, values, color=COLOURS["accent"], label="closed form")
    ax.plot(x[best], values[best], "o", color=COLOURS["accent"])
    _hide_rounding(ax)
    label(ax, "The closed form against the LP", "distance x₁ from the threshold to the first kink", "W(x₁)")
    legend(ax)
    return ax


def _hide_rounding(ax: Axes) -> None:
    """Widen a y axis so narrow that differences in the last digits would look like movement."""
    low, high = ax.get_ylim()
    if high - low < _NARROW_AXIS * abs(high):
        ax.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high))
