"""The one band of a sheet or a report, with every level that was asked for, and what an assumed tail index changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lpbound.answers.findings import LevelAnswer
from lpbound.answers.lines import name_of
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound
from lpbound.plots.band import POINTS
from lpbound.plots.canvas import COLOURS, legend
from lpbound.plots.edges import edges_of
from lpbound.plots.levels import draw_quantiles, finite_ends
from lpbound.plots.no_index import without_index
from lpbound.plots.views import band_view, breaks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_overview(
    facts: Facts, bounds: Sequence[Bound], levels: Sequence[LevelAnswer] = (), *, variable: str, ax: Axes
) -> Axes:
    """The picture takes in the payoffs of the `bounds`."""
    ranges = [
        (name_of(answer, facts).removeprefix("the "), answer.level, answer.quantile)
        for answer in levels
        if answer.quantile
    ]
    breaks = [x for bound in bounds for x in breaks_of(bound)]
    view = band_view(facts, marks=[*breaks, *finite_ends(found for _, _, found in ranges)])
    note = draw_quantiles(ax, facts, view, POINTS, ranges, variable=variable)
    if (free := without_index(facts)) is not None:
        edges = edges_of(free, view, POINTS)
        ax.plot(edges.x, edges.upper, ":", color=COLOURS["upper"], label="upper bound with no tail index")
    legend(ax, note=note)
    return ax
