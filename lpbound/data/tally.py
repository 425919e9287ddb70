"""The different values of a sample, with how often each occurs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats

# Values that differ by less than this share of their size are one value, as 0.3 and 3 × 0.1 are.
_NOISE = 1e-13


@dataclass(frozen=True)
class Tally:
    """Increasing `values`, and their `counts`."""

    values: Floats
    counts: np.ndarray

    @staticmethod
    def of(ordered: Floats) -> Tally:
        """The tally of a sorted sample."""
        differs = ordered[1:] > ordered[:-1] + _NOISE * np.abs(ordered[:-1])
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        return Tally(values=ordered[firsts], counts=np.diff(firsts, append=len(ordered)))

    @property
    def gaps(self) -> Floats:
        """The distance from each value to the next."""
        return np.diff(self.values)

    @property
    def tied(self) -> np.ndarray:
        """The positions of the values that occur more than once."""
        return np.flatnonzero(self.counts > 1)

    def outermost(self, *, observations: int, values: int) -> Tally:
        """The shortest end of the tally that has this many observations and this many values, or all of it."""
        enough = int(np.searchsorted(self.counts[::-1].cumsum(), observations)) + 1
        kept = max(enough, values)
        return Tally(values=self.values[-kept:], counts=self.counts[-kept:])

    def crowd_beside(self, positions: np.ndarray, reach: Floats) -> np.ndarray:
        """How many other observations lie within `reach` of the value at each position, on the side that has more."""
        running = np.concatenate([[0], self.counts.cumsum()])
        first = np.searchsorted(self.values, self.values[positions] - reach, "left")
        after = np.searchsorted(self.values, self.values[positions] + reach, "right")
        below, above = running[positions] - running[first], running[after] - running[positions + 1]
        return np.asarray(np.maximum(below, above))


def tie_of(ordered: Floats, value: float) -> tuple[int, int]:
    """The position of the first observation that equals `value`, and the position after the last."""
    noise = _NOISE * abs(value)
    first = np.searchsorted(ordered, value - noise, "left")
    after = np.searchsorted(ordered, value + noise, "right")
    return int(first), int(after)
