"""A mixture of ramps and atoms as a distribution to compute with: its cdf, its quantiles and random draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpbound.base.checks import Floats

# Bisection gains one bit a step. This many leave no doubt in a float, even close to one end of a long ramp.
_BISECTIONS = 120


@dataclass(frozen=True)
class Ramps:
    """Part i runs from `origin` to `ends[i]`, on either side. With order 0, or no length, it is an atom at its end."""

    origin: float
    order: int
    ends: Floats
    #: They add up to 1.
    masses: Floats

    def cdf(self, x: Floats) -> Floats:
        x = x[..., None]
        lengths = self.ends - self.origin
        is_atom = (lengths == 0) | (self.order == 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = np.clip(1 - (x - self.origin) / lengths, 0, 1) ** self.order
        shares = np.where(is_atom, self.ends <= x, np.where(lengths > 0, 1 - beyond, beyond))
        return np.where(np.isnan(x[..., 0]), np.nan, np.minimum(shares @ self.masses, 1.0))

    def ppf(self, q: Floats) -> Floats:
        """The least x with cdf(x) ≥ q. It lies in the stretch up to the first knot that has that much."""
        knots = np.unique(np.append(self.ends, self.origin) if self.order else self.ends)
        following = np.minimum(np.searchsorted(self.cdf(knots), q), len(knots) - 1)
        low, high = knots[np.maximum(following - 1, 0)], knots[following]
        for _ in range(_BISECTIONS if self.order else 0):
            middle = low + (high - low) / 2
            enough = self.cdf(middle) >= q
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where((q >= 0) & (q <= 1), np.where(q == 1, knots[-1], high), np.nan)

    def draw(self, size: Any, generator: np.random.Generator) -> Floats:
        """A part at random, and then a point of it."""
        ends: Floats = np.asarray(generator.choice(self.ends, size=size, p=self.masses))
        if self.order == 0:
            return ends
        share: Floats = np.asarray(generator.beta(1, self.order, size=size))
        return self.origin + share * (ends - self.origin)
