"""A sample in order. If it came as a table of counts, it answers for every rank without being written out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational

#: How often each value was observed.
Counts: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Ordered:
    """Positions count the observations from 0, or if they are negative, back from the end."""

    #: They never fall.
    values: Floats
    #: None if each was observed once.
    counts: Counts | None = None

    @staticmethod
    def of(values: Floats, counts: Counts | None = None, direction: int = 1) -> Ordered:
        """Measured outwards: a lower tail's values are negated."""
        outwards = direction * values
        if counts is None:
            outwards.sort()
            return Ordered(outwards)
        order = outwards.argsort()
        return Ordered(outwards[order], counts[order])

    @cached_property
    def _before(self) -> Counts | None:
        """How many observations come before each value, and last how many there are."""
        return None if self.counts is None else np.concatenate([[0], self.counts.cumsum()])

    def __len__(self) -> int:
        return len(self.values) if self._before is None else int(self._before[-1])

    def __getitem__(self, position: int) -> float:
        return float(self.at(np.array([position]))[0])

    def at(self, positions: NDArray[np.integer]) -> Floats:
        if self._before is not None:
            from_start = np.where(positions < 0, positions + len(self), positions)
            positions = self._before.searchsorted(from_start, "right") - 1
        return np.take(self.values, positions)

    def every(self, stride: int) -> list[float]:
        """The first observation, and those that follow at this stride."""
        found: list[float] = self.at(np.arange(0, len(self), stride)).tolist()
        return found

    def positions_of(self, x: ArrayLike, side: Literal["left", "right"] = "left") -> NDArray[np.integer]:
        """How many observations lie short of each x; or from the "right", not beyond it."""
        return self.position_of_value(self.values.searchsorted(np.asarray(x, dtype=float), side))

    def position_of(self, x: Rational, side: Literal["left", "right"] = "left") -> int:
        return int(self.positions_of(float(x), side))

    def position_of_value(self, index: NDArray[np.integer]) -> NDArray[np.integer]:
        """Of the first observation at each of these indices of `values`."""
        return index if self._before is None else self._before[index]

    def beyond(self, x: float, *, inclusive: bool = False) -> Ordered:
        first = self.values.searchsorted(x, "left" if inclusive else "right")
        return Ordered(self.values[first:], None if self.counts is None else self.counts[first:])

    def total(self, terms: NDArray[np.floating] | NDArray[np.bool_]) -> float:
        """The sum over the observations, given a term for each of `values`."""
        return float(terms.sum() if self.counts is None else terms @ self.counts.astype(float))

    def written_out(self) -> Floats:
        return self.values if self.counts is None else np.repeat(self.values, self.counts)
