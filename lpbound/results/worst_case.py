"""A tail that attains a bound, or the limit of tails that approach it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.model.checks import Floats
from lpbound.model.errors import InputError


@dataclass(frozen=True, repr=False)
class WorstCase:
    """A mixture of ramps, and what escapes to infinity.

    Ramp i has probability `masses[i]` and, at distance t from the threshold, a density proportional
    to (lengths[i] − t)₊^(order − 1). With order 0 it is an atom at distance `lengths[i]`.
    `escaped_moment` is the part of E[|X|^escaped_degree] that is carried off to infinity; with
    degree 0 it is probability.
    """

    threshold: float
    order: int
    #: Increasing. A Fraction where a float would put an atom on the wrong side of a jump.
    lengths: tuple[float | Fraction, ...]
    masses: tuple[float, ...]
    escaped_moment: float = 0.0
    escaped_degree: int = 0
    #: −1 for a lower tail, whose ramps run to the left.
    direction: int = 1

    @property
    def escaped_mass(self) -> float:
        """The probability that escapes to infinity."""
        return self.escaped_moment if self.escaped_degree == 0 else 0.0

    @property
    def kinks(self) -> Floats:
        """Where the ramps end (or the atoms sit), moving outwards from the threshold."""
        start = Fraction(self.threshold)
        return np.array([float(start + self.direction * Fraction(s)) for s in self.lengths])

    def _remaining(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The distance of x into the tail, and the share of each ramp's length that lies beyond x."""
        t = self.direction * (np.asarray(x, dtype=float) - self.threshold)
        return t, np.clip(1 - t[..., None] / np.array(self.lengths, dtype=float), 0, 1)

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the finite part; 0 outside the tail."""
        if self.order == 0:
            raise InputError(
                'With shape "any" the worst case has atoms and no density: see kinks and masses.'
            )
        t, share = self._remaining(x)
        heights = self.order * np.array(self.masses) / np.array(self.lengths, dtype=float)
        return np.where(t >= 0, ((share > 0) * share ** (self.order - 1)) @ heights, 0.0)[()]

    def sf(self, x: ArrayLike) -> Any:
        """The probability of the tail beyond x, the escaped mass included."""
        if self.order == 0:
            beyond = self.direction * (self.kinks - np.asarray(x, dtype=float)[..., None]) > 0
            return (beyond @ np.array(self.masses) + self.escaped_mass)[()]
        return (self._remaining(x)[1] ** self.order @ np.array(self.masses) + self.escaped_mass)[()]

    def __repr__(self) -> str:
        kinks = ", ".join(f"{kink:.6g}" for kink in self.kinks)
        escape = f", escaped_moment={self.escaped_moment:.6g}" if self.escaped_degree else ""
        return f"WorstCase(kinks=[{kinks}], escaped_mass={self.escaped_mass:.6g}{escape})"
