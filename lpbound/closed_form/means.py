"""The mean of a payoff under one ramp.

A ramp of length s has the density 2 (s − t)₊ / s², so the mean of h under it is G(s) = 2 H(s) / s²,
with H the second integral of h from the threshold. G(∞) is 2λ, the long-run average of h.
"""

from __future__ import annotations

import numpy as np

from lpbound.base.checks import Floats
from lpbound.closed_form.quadrature import Panels


class RampMeans:
    """G for the payoff `sign` × `panels`. It is NaN where the payoff is not known."""

    def __init__(self, panels: Panels, sign: int) -> None:
        self.panels = panels
        self.limit = sign * panels.limit
        self.outline = sign * panels.outline
        self.size = float(np.abs(self.outline).max())
        j = np.arange(panels.coefficients.shape[1])
        once = sign * panels.coefficients / (j + 1)
        self._twice = once / (j + 2)
        widths = np.diff(panels.starts)
        powers = (widths / panels.units[:-1])[:, None] ** j
        # H′ and H at the start of each panel.
        self._first = np.append(0.0, np.cumsum(widths * (once[:-1] * powers).sum(axis=1)))
        gains = widths * (self._first[:-1] + widths * (self._twice[:-1] * powers).sum(axis=1))
        self._second = np.append(0.0, np.cumsum(gains))

    def __call__(self, s: Floats) -> Floats:
        i = np.searchsorted(self.panels.starts, s, side="right") - 1
        t = s - self.panels.starts[i]
        u = t / self.panels.units[i]
        local = self._twice[i, -1]
        for column in self._twice.T[-2::-1]:
            local = local * u + column[i]
        means = 2 * np.where(s > 0, (self._second[i] + t * (self._first[i] + t * local)) / s / s, local)
        return np.where(s == np.inf, self.limit, np.where(s > self.panels.end, np.nan, means))

    @property
    def quasi_concave(self) -> bool:
        """Whether h never rises after it has fallen, up to rounding."""
        h = self.outline
        hull = np.minimum(np.maximum.accumulate(h), np.maximum.accumulate(h[::-1])[::-1])
        return bool((hull - h).max() <= 1e-13 * self.size)
