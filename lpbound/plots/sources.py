"""What a bound is set against: the sample and its Pareto fit, or the known distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import LpboundError
from lpbound.core.facts.facts import Facts
from lpbound.data.distribution import survival_function
from lpbound.data.ordered import Ordered
from lpbound.data.pareto import fit_pareto
from lpbound.data.source import sample_source
from lpbound.plots.canvas import COLOURS
from lpbound.plots.views import View, origin_of, sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of a long tail, only this many observations are drawn: all of the outermost, and ever fewer further in.
_MOST_OBSERVATIONS = 600


def draw_source(ax: Axes, facts: Facts, view: View) -> str | None:
    """Draw the probability beyond x in the sample and under the reference. Returns a note if a sample has no fit."""
    sample = sample_of(facts)
    if sample is not None:
        corners = np.append(origin_of(facts), drawn_observations(facts, sample)[0])
        shares = (len(sample) - sample.positions_of(facts.direction * corners, "right")) / len(sample)
        ax.plot(corners, shares, color="black", linewidth=1, drawstyle="steps-post", label="data")
    return draw_reference(ax, facts, view.curve()[:: facts.direction], lambda x, beyond: (x, beyond))


def draw_reference(
    ax: Axes, facts: Facts, x: Floats, place: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> str | None:
    """Draw the Pareto fit or the known distribution, where `place` puts each x with the probability beyond it."""
    style: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2}
    if source := sample_source(facts):
        try:
            fit = fit_pareto(source.sample, origin_of(facts), side=facts.side, counts=source.counts)
        except LpboundError:
            return "No Pareto tail could be fitted."
        ax.plot(*place(x, fit.sf(x)), color=COLOURS["accent"], label="Pareto fit", **style)
    elif survival := survival_function(getattr(facts.source, "dist", None)):
        ax.plot(*place(x, survival(x)), color="black", label="known distribution", **style)
    return None


def drawn_observations(facts: Facts, sample: Ordered) -> tuple[Floats, Floats]:
    """Observations in the tail, moving outwards, and the rank of each: 1 for the outermost."""
    count = len(sample) - sample.position_of(facts.direction * origin_of(facts))
    if count > _MOST_OBSERVATIONS:
        ranks = np.unique(np.geomspace(1, count, _MOST_OBSERVATIONS).round().astype(int))[::-1]
    else:
        ranks = np.arange(count, 0, -1)
    return facts.direction * sample.at(-ranks), ranks.astype(float)
