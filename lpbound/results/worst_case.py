"""A tail that attains a bound, or the limit of tails that approach it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Floats, probability
from lpbound.base.errors import InputError
from lpbound.envelope.enclose import enclose
from lpbound.envelope.types import MOST_EFFORT, Domain
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.spline import Spline
from lpbound.model.table import tabulate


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
    #: The distance beyond which the payoff and the constraints have no more breaks.
    reach: float = 1.0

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

    def expect(self, payoff: PayoffLike) -> float:
        """E[payoff(X); X in the tail], the escaped part included. It may be infinite."""
        f = as_payoff(payoff)
        f = f if self.direction > 0 else f.mirrored()
        start = self.direction * self.threshold
        if isinstance(f, Piecewise):
            splines = [f.spline(start)]
        else:
            reach = float(max(self.lengths, default=0)) or 1.0
            end = math.inf if self.escaped_moment else math.nextafter(start + reach, math.inf)
            scale = min(
                reach, math.fsum(self.masses * np.array(self.lengths, dtype=float)) / (sum(self.masses) or 1)
            )
            for effort in range(MOST_EFFORT + 1):
                envelope = enclose(f, Domain(start, end, self.order, scale or reach, effort=effort))
                assert envelope is not None
                splines = [side for side in (envelope.lower, envelope.upper) if side is not None]
                # Each step of effort moves the horizon out about fourfold: stop if that cannot be enough.
                known = envelope.horizon - start
                if known >= reach or (end == math.inf and known * 8 ** (MOST_EFFORT - effort) < reach):
                    break
                # Only on a half-line is an oscillation carried past the horizon by its average.
                end = math.inf
            assert envelope is not None
            if envelope.upper is None or envelope.lower is None:
                outgrown = math.inf if envelope.upper is None else -math.inf
                if self.escaped_moment or not splines:
                    return outgrown if splines else math.nan
        if self.order == 0:
            atoms = [Fraction(start) + Fraction(s) for s in self.lengths]
            means = np.array([float(f.at(x) if isinstance(f, Piecewise) else f(float(x))) for x in atoms])
        else:
            lengths = np.array(self.lengths, dtype=float)
            table = tabulate(splines, self.order, start, math.inf, 1.0, 1.0)
            means = (
                table.values(*table.locate(lengths)).mean(axis=0)
                * math.factorial(self.order)
                / lengths**self.order
            )
        return float(means @ np.array(self.masses)) + sum(map(self.escaped_part, splines)) / len(splines)

    def escaped_part(self, g: Spline) -> float:
        """What escapes of E[g(X)], with g given as seen moving outwards."""
        if not self.escaped_moment or not g.pieces[-1] or g.growth < self.escaped_degree:
            return 0.0
        if g.growth > self.escaped_degree:
            return math.copysign(math.inf, g.pieces[-1][-1])
        return self.escaped_moment * float(g.pieces[-1][-1]) / g.units[-1] ** g.growth

    def approximate(self, epsilon: float = 1e-6) -> WorstCase:
        """A real tail in which one far ramp stands for what escapes.

        The ramp is 1/epsilon times as long as any distance in the problem, so the constraints and
        the payoff move by a share of the order of epsilon.
        """
        epsilon = probability(epsilon, "epsilon")
        if not self.escaped_moment:
            return self
        n, k = self.escaped_degree, self.order
        length = max(float(max(self.lengths, default=0)), abs(self.threshold), self.reach) / epsilon
        mass = self.escaped_moment * math.comb(n + k, k) / length**n
        lengths, masses = (*self.lengths, length), (*self.masses, mass)
        return replace(self, lengths=lengths, masses=masses, escaped_moment=0.0, escaped_degree=0)

    def __repr__(self) -> str:
        kinks = ", ".join(f"{kink:.6g}" for kink in self.kinks)
        escape = f", escaped_moment={self.escaped_moment:.6g}" if self.escaped_degree else ""
        return f"WorstCase(kinks=[{kinks}], escaped_mass={self.escaped_mass:.6g}{escape})"
