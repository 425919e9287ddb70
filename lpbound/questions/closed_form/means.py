"""The mean of a payoff under one ramp.

A ramp of length s has the density 2 (s − t)₊ / s², so the mean of h under it is G(s) = 2 H(s) / s²,
with H the second integral of h from the threshold. G(∞) is 2λ, the long-run average of h.
"""

from __future__ import annotations

import numpy as np

from lpbound.base.checks import Floats
from lpbound.questions.closed_form.quadrature import Panels

# A dip below this share of the payoff's size is put down to rounding.
_SHALLOWEST_DIP = 1e-13


class RampMeans:
    """G for the payoff `sign` × `panels`. It is NaN where the payoff is not known."""

    def __init__(self, panels: Panels, sign: int) -> None:
        self.panels = panels
        self.limit = sign * panels.limit
        self.outline = sign * panels.outline
        self.size = float(np.abs(self.outline).max())
        # The coefficients of each panel's first and second integrals, divided by t and by t².
        j = np.arange(panels.coefficients.shape[1])
        integrated_once = sign * panels.coefficients / (j + 1)
        self._integrated_twice = integrated_once / (j + 2)

        widths = np.diff(panels.starts)
        powers = (widths / panels.units[:-1])[:, None] ** j
        # H′ and H at the start of each panel.
        first_gains = widths * (integrated_once[:-1] * powers).sum(axis=1)
        self._first_integral = np.append(0.0, np.cumsum(first_gains))
        own_parts = (self._integrated_twice[:-1] * powers).sum(axis=1)
        second_gains = widths * (self._first_integral[:-1] + widths * own_parts)
        self._second_integral = np.append(0.0, np.cumsum(second_gains))

    def __call__(self, s: Floats) -> Floats:
        """G at the lengths s, which may be 0 or infinite."""
        panel = np.searchsorted(self.panels.starts, s, side="right") - 1
        t = s - self.panels.starts[panel]
        u = t / self.panels.units[panel]
        # The panel's own share of H, divided by t², by Horner's rule.
        own_part = self._integrated_twice[panel, -1]
        for column in reversed(self._integrated_twice.T[:-1]):
            own_part = own_part * u + column[panel]
        second_integral = self._second_integral[panel] + t * (self._first_integral[panel] + t * own_part)
        means = 2 * np.where(s > 0, second_integral / s / s, own_part)
        means = np.where(s > self.panels.end, np.nan, means)
        return np.where(s == np.inf, self.limit, means)

    @property
    def quasi_concave(self) -> bool:
        """Whether h never rises after it has fallen, up to rounding."""
        highest_before = np.maximum.accumulate(self.outline)
        highest_after = np.maximum.accumulate(self.outline[::-1])[::-1]
        dips = np.minimum(highest_before, highest_after) - self.outline
        return bool(dips.max() <= _SHALLOWEST_DIP * self.size)
