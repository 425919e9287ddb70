"""A generalised Pareto fit by maximum likelihood: the usual estimate, for comparison with the bounds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.calibration.observations import observations
from lpbound.model.checks import number, one_of
from lpbound.model.errors import InputError, SolverError


@dataclass(frozen=True)
class ParetoFit:
    threshold: float
    mass: float
    shape: float
    scale: float
    direction: int

    def sf(self, x: ArrayLike) -> Any:
        """The fitted probability beyond x, for x in the tail."""
        from scipy.stats import genpareto

        excess = self.direction * (np.asarray(x, dtype=float) - self.threshold)
        return self.mass * genpareto.sf(excess, self.shape, scale=self.scale)


def fit_pareto(sample: Any, threshold: float, *, side: str = "upper") -> ParetoFit:
    from scipy.stats import genpareto

    direction = 1 if one_of(side, "side", ("upper", "lower")) == "upper" else -1
    values = direction * (observations(sample) - number(threshold, "threshold"))
    excess = values[values > 0]
    if len(np.unique(excess)) < 3:
        raise InputError("A Pareto fit needs at least 3 different observations beyond the threshold.")
    with np.errstate(all="ignore"):
        shape, _, scale = genpareto.fit(excess / excess.mean(), 0.1, floc=0, scale=1)
    if not shape > -1:
        raise SolverError("The Pareto fit failed: its likelihood has no maximum. Lower the threshold.")
    return ParetoFit(
        threshold, len(excess) / len(values), float(shape), float(scale * excess.mean()), direction
    )
