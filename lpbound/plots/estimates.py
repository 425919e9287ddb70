"""What a band is set against: the observations, their Pareto fit, or the known distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import LpboundError
from lpbound.core.facts.facts import Facts
from lpbound.plots.canvas import COLOURS
from lpbound.plots.views import origin_of, sample_of

if TYPE_CHECKING:
    from collections.abc import Callable

# Of a long tail, only this many observations are drawn: all of the outermost, and ever fewer further in.
_MOST_OBSERVATIONS = 600
NO_FIT = "No Pareto tail could be fitted."


def drawn_observations(tail: Facts, sample: Floats) -> tuple[Floats, Floats]:
    """Observations in the tail, moving outwards, and the rank of each: 1 for the outermost."""
    outwards = np.sort(tail.direction * sample)
    count = int((outwards >= tail.direction * origin_of(tail)).sum())
    if count > _MOST_OBSERVATIONS:
        ranks = np.unique(np.geomspace(1, count, _MOST_OBSERVATIONS).round().astype(int))[::-1]
    else:
        ranks = np.arange(count, 0, -1)
    return tail.direction * outwards[-ranks], ranks.astype(float)


def share_beyond(tail: Facts, sample: Floats, x: Floats) -> Floats:
    """The share of the sample that lies strictly beyond each of x."""
    outwards = np.sort(tail.direction * sample)
    beyond = len(sample) - np.searchsorted(outwards, tail.direction * x, "right")
    return beyond / len(sample)


def reference_curve(tail: Facts) -> tuple[Callable[[Floats], Floats], dict[str, Any]] | None:
    """The probability beyond x under the Pareto fit or the known distribution, and the style of its line."""
    from lpbound.data.pareto import fit_pareto

    sample = sample_of(tail)
    if sample is not None:
        try:
            fit = fit_pareto(sample, origin_of(tail), side=tail.side)
        except LpboundError:
            return None
        return fit.sf, {"color": COLOURS["accent"], "linestyle": "--", "label": "Pareto fit"}
    dist = getattr(tail.source, "dist", None)
    # SciPy's newer distributions call it ccdf.
    survival = getattr(dist, "sf", None) or getattr(dist, "ccdf", None)
    if survival is None:
        return None
    return survival, {"color": "black", "linestyle": "--", "linewidth": 1, "label": "known distribution"}
