"""The picture of the distribution that gives a bound: its probability beyond x, its density or its atoms."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, require_bound
from lpbound.core.results.worst_case import WorstCase
from lpbound.plots.band import name_of_case, name_of_probability, scale_probabilities
from lpbound.plots.canvas import COLOURS, add_grid, axes_or_new, checked_variable, label, legend, plain
from lpbound.plots.captions import claim_of, out_of_sight, sides_of, title_of_case
from lpbound.plots.proof import draw_proof
from lpbound.plots.sources import draw_source
from lpbound.plots.views import (
    NEGLIGIBLE_MASS,
    View,
    band_view,
    breaks_of,
    linear_view,
    sample_of,
    typical_distance,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A tail's density hugs the axis if a break of the payoff lies more than this many typical distances out.
_FAR_OUT = 10
# What escapes sets the scale if it is this share of the probability beyond the payoff's last break.
_MATTERS = 0.01
# A ramp shorter than this share of the width is thinner than a line, so it is drawn as an atom.
_THINNEST = 1e-3
# An atom beside a density is drawn this many times as high as the density's peak.
_SPIKE = 1.3


def plot_worst_case(
    bound: Bound, *, until: float | None = None, variable: str = "x", ax: Axes | None = None
) -> Axes:
    """Draw the distribution that gives a bound, in the form that shows it best.

    Against a sample, or where the payoff lies far out, that is its P(X > x) on a logarithmic axis. Otherwise it is
    its density; or its atoms, at which the payoff touches the curve that proves the bound. A note over the legend
    says what escapes to infinity.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`, on a tail or a family.
    until : float, optional
        The outermost x to show; for a family, the largest. By default the picture takes in the payoff's breaks,
        the outermost observation, and all of the distribution that is not far beyond them.
    variable : str, default "x"
        The name on the x axis, such as that of the data's column.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `bound` is not a Bound, `until` is not beyond the threshold, or the `plot` extra is not
        installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_worst_case(bound, until=4)
    >>> ax.get_ylabel(), float(ax.get_xlim()[1])
    ('density', 4.0)
    """
    bound, variable = require_bound(bound, "bound"), checked_variable(variable)
    facts, breaks = bound.tail, breaks_of(bound)
    is_logarithmic = sample_of(facts) is not None or _is_far_out(bound)
    view = band_view(facts, until, breaks) if is_logarithmic else linear_view(bound, until)
    ax = axes_or_new(ax)
    if not is_logarithmic and not facts.order:
        return draw_proof(bound, view, variable=variable, ax=ax)
    if is_logarithmic:
        _draw_probability(ax, bound, view)
    else:
        _draw_density(ax, bound, view)
    _shade_payoff(ax, bound, view)
    view.apply(ax)
    add_grid(ax)
    y_name = name_of_probability(facts) if is_logarithmic else "density"
    label(ax, title_of_case(bound), variable, y_name, subtitle=claim_of(bound))
    legend(ax, note=out_of_sight(bound, view))
    return ax


def _is_far_out(bound: Bound) -> bool:
    facts = bound.tail
    if facts.threshold is None or not facts.order:
        return False
    return any(abs(x - facts.threshold) > _FAR_OUT * typical_distance(facts) for x in breaks_of(bound))


def _draw_probability(ax: Axes, bound: Bound, view: View) -> None:
    """The curve levels off at the probability that escapes."""
    facts, worst = bound.tail, bound.worst_case
    x = view.curve([*worst.kinks, *breaks_of(bound)])
    if worst.masses or worst.escaped_mass:
        ax.plot(x, worst.sf(x), color=COLOURS[bound.sense], linewidth=2, label=name_of_case(bound))
    draw_source(ax, facts, view)
    most = facts.mass_range[1]
    at_breaks = [float(p) for p in worst.sf(breaks_of(bound)) if p > NEGLIGIBLE_MASS * most]
    escaped = [worst.escaped_mass] if worst.escaped_mass > _MATTERS * min(at_breaks, default=0) else []
    scale_probabilities(ax, facts, np.array([most]), [*escaped, *at_breaks])


def _draw_density(ax: Axes, bound: Bound, view: View) -> None:
    """On linear axes, on which a convex density looks convex. An atom at its origin is a spike."""
    worst, colour, origin = bound.worst_case, COLOURS[bound.sense], float(bound.worst_case.threshold)
    x = view.curve([*worst.kinks, origin])
    if (known := getattr(bound.tail.source, "pdf", None)) is not None:
        ax.plot(x, known(x), color="black", linestyle="--", linewidth=1.2, label="known density")
    if math.isinf(bound.witness):
        return
    sides = [_without_thin_ramps(side, view) for side in sides_of(bound)]
    heights = np.max([side.pdf(x) for side in sides], axis=0)
    ax.fill_between(x, heights, color=colour, alpha=0.12, linewidth=0)
    ax.plot(x, heights, color=colour, linewidth=2, label=name_of_case(bound))
    atom = math.fsum(worst.masses) - math.fsum(mass for side in sides for mass in side.masses)
    if atom > NEGLIGIBLE_MASS * math.fsum(worst.masses):
        top = _SPIKE * (heights.max() or 1 / view.width)
        name = f"probability {plain(atom, 3)}, massed at {plain(origin)}"
        ax.plot([origin] * 2, [0, top], "-^", color=colour, markevery=[1], clip_on=False, label=name)


def _without_thin_ramps(side: WorstCase, view: View) -> WorstCase:
    kept = [i for i, length in enumerate(side.lengths) if length > _THINNEST * view.width]
    return replace(
        side, lengths=tuple(side.lengths[i] for i in kept), masses=tuple(side.masses[i] for i in kept)
    )


def _shade_payoff(ax: Axes, bound: Bound, view: View) -> None:
    """Shade the outcomes that count, unless all of them do."""
    payoff, name = bound.payoff, "where the payoff is not zero"
    if isinstance(payoff, Ratio):
        payoff, name = payoff.denominator, "where the denominator is not zero"
    x = view.curve(breaks_of(bound))
    with np.errstate(all="ignore"):
        counts = payoff(x) != 0
    # A payoff such as x is zero at single points.
    if counts.any() and (~counts[1:] & ~counts[:-1]).any():
        full_height = ax.get_xaxis_transform()
        ax.fill_between(x, 0, 1, where=counts, transform=full_height, color="0.94", zorder=0, label=name)
