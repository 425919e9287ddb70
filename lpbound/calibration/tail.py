"""The public `Tail`: the facts of the model, with the constructors that calibrate them."""

from __future__ import annotations

import math
from typing import Any, Literal, Self

from lpbound.calibration.data import tail_from_data
from lpbound.calibration.distribution import tail_from_distribution
from lpbound.model.tail import TailFacts


class Tail(TailFacts):
    """What is known about X from `threshold` on.

    `mass` is P(X ≥ threshold) and `density` the density at the threshold: each a number or
    (low, high). `slope` is the steepest slope that the density may have there, so it is not positive.
    `shape` is "any", "decreasing", "convex", or an integer k for a k-monotone density. The shape
    holds on the whole half-line, on which the density is zero beyond `endpoint`.

    With `side="lower"` the tail is X ≤ threshold. Payoffs, moments and `endpoint` stay in terms
    of X; `slope` and `shape` describe the density moving outwards, to the left.
    """

    @classmethod
    def from_distribution(cls, dist: Any, threshold: float) -> Self:
        """The mass, density and slope of a SciPy distribution at `threshold`."""
        return tail_from_distribution(cls, dist, threshold)

    @classmethod
    def from_data(
        cls,
        sample: Any,
        threshold: float | None = None,
        confidence: float = 0.95,
        method: str = "exact",
        seed: int = 0,
        *,
        side: Literal["upper", "lower"] = "upper",
        resolution: float | None = None,
        shape: str | int = "convex",
        endpoint: float = math.inf,
    ) -> Self:
        """Constraints that the true tail meets with probability `confidence`, from independent observations.

        `method="exact"` uses order statistics, and its level holds at every sample size. `"kde"` bootstraps
        kernel estimates from `seed`, and its level is approximate. Without a `threshold` one is chosen.
        `resolution` is the step to which the values were rounded: detected by default, 0 for none.
        `source.notes` of the result says what was chosen and why. Raises InfeasibleError when the sample
        contradicts `shape` beyond the threshold.
        """
        return tail_from_data(
            cls,
            sample,
            threshold,
            confidence,
            method,
            seed,
            side=side,
            resolution=resolution,
            shape=shape,
            endpoint=endpoint,
        )
