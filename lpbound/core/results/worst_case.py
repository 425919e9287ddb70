"""A distribution that attains a bound, or the limit of those that approach it, in floats."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base import limits
from lpbound.base.checks import Floats, probability, shown
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.base.numbers import Rational, round_down, simplest_type, to_float
from lpbound.core.envelope.enclose import enclose
from lpbound.core.envelope.interval.limits import limits_at_ends
from lpbound.core.envelope.types import MOST_EFFORT, Domain, Envelope
from lpbound.core.gauge import CONSTANT, Gauge, whole_power
from lpbound.core.payoffs.formula import Formula, PayoffLike, as_quantity
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.polynomials.spline import Spline
from lpbound.core.polynomials.table import tabulate
from lpbound.core.results.escapes import in_words, leading_terms, under_ramp, within_floats
from lpbound.core.results.simulation import Ramps
from lpbound.wording.answers import escape
from lpbound.wording.markup import aligned, fragment, shortened, table
from lpbound.wording.worst_cases import place as place_in_words

# Each step of effort moves an envelope's horizon out about fourfold, and surely no more than this.
_MOST_GAIN = 8
# Masses that add up to within this of 1 are the whole distribution.
_ROUNDING = 1e-14
# An atom that misses a float by a smaller share of the step between floats was put beside it on purpose.
_ON_PURPOSE = 2.0**-30
# A formula's growth is read at this many times the reach.
_FAR_OUT = 2.0**60
# The headings of its table.
_HEADER = ("probability", "where")

Side: TypeAlias = Literal["left", "right", "both"]
_SIDES: dict[int, Side] = {-1: "left", 1: "right"}


@dataclass(frozen=True, repr=False)
class WorstCase:
    """A mixture of ramps, and what escapes to infinity. It prints as a table of their probabilities and places.

    Ramp i has probability `masses[i]` and, at distance t from the threshold, a density proportional
    to (lengths[i] − t)₊^(order − 1). With order 0 it is an atom at distance `lengths[i]`.

    For a `Family`, `threshold` is the point at which the line was split, and lengths to the left of it are negative.
    A length of zero is an atom there, whatever the order.

    Attributes
    ----------
    threshold, order
        Those of the tail.
    lengths : tuple
        Increasing. A Fraction where a float might put an atom on the wrong side of a jump.
    masses : tuple of float
    escaped_moment : float
        The part of `E[|X|^escaped_degree]` that is carried off to infinity.
    escaped_degree : int
        With 0, what escapes is probability.
    escaped_function : str
        What `escaped_moment` is part of the expectation of. Where that is a logarithm, a root or an exponential,
        `escaped_degree` only says that it is not probability.
    escaped_side : "left", "right", "both" or None
        Towards which infinity it goes.
    direction : int
        −1 for a lower tail, whose ramps run to the left.
    reach : float
        The distance beyond which the payoff and the constraints have no more breaks.
    """

    threshold: Rational
    order: int
    lengths: tuple[Rational, ...]
    masses: tuple[float, ...]
    escaped_moment: float = 0.0
    escaped_degree: int = 0
    direction: int = 1
    reach: float = 1.0
    #: For a family: what escapes to the left and to the right, each as its rate and its amount.
    escapes_by_side: tuple[tuple[Gauge, float], tuple[Gauge, float]] | None = None
    #: Whether it lives on the integers.
    integer: bool = False
    #: The rate of what escapes, as `escapes.py` defines it, if that is no whole power.
    escaped_rate: Gauge | None = None

    @property
    def escaped_function(self) -> str:
        """Such as `"|X|^2"` or `"log|X|"`."""
        return in_words(self._rate)

    @property
    def _rate(self) -> Gauge:
        return self.escaped_rate or whole_power(self.escaped_degree)

    @property
    def escaped_mass(self) -> float:
        """The probability that escapes to infinity."""
        return self.escaped_moment if self.escaped_degree == 0 else 0.0

    @property
    def escaped_side(self) -> Side | None:
        """Towards which infinity something escapes, if anything does."""
        directions = [side.direction for side in self._sides if side.escaped_moment]
        return "both" if len(directions) == 2 else None if not directions else _SIDES[directions[0]]

    @property
    def kinks(self) -> Floats:
        """Where the ramps end (or the atoms sit), moving outwards from the threshold."""
        start = Fraction(self.threshold)
        return np.array([to_float(start + self.direction * Fraction(s)) for s in self.lengths])

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the part that does not escape, and is no atom at the mode of a family.

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or array
            0 outside the tail.

        Raises
        ------
        InputError
            With shape "any", whose worst case has atoms.

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).worst_case
        >>> worst.pdf([0, 0.25, 2]).round(6).tolist()
        [1.0, 0.75, 0.0]
        """
        if self.order == 0:
            raise InputError(
                'With shape "any" the worst case has atoms and no density: see kinks and masses.'
            )
        return np.max([side._density_on_ray(x) for side in self._sides], axis=0)[()]

    def sf(self, x: ArrayLike) -> Any:
        """The probability of the tail beyond x, the escaped mass included. For a family that is P(X > x).

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or array

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).worst_case
        >>> worst.sf([0, 1000]).round(6).tolist()
        [1.0, 0.5]
        """
        if self.order == 0:
            shares = self.direction * (self._places - np.asarray(x, dtype=float)[..., None]) > 0
        else:
            t, share = self._remaining(x)
            lengths, beyond = np.array(self.lengths, dtype=float), share**self.order
            shares = np.select([lengths > 0, lengths < 0], [beyond, 1 - beyond], default=t[..., None] < 0)
        return (shares @ np.array(self.masses) + self.towards(self.direction).escaped_mass)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x). Whatever probability a tail does not hold is placed at its threshold.

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or array

        Raises
        ------
        InputError
            If probability escapes to infinity, so that this is no distribution: use `approximate` first.
            If only part of a moment escapes, there is a warning instead.

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1)).worst_case
        >>> worst.cdf([-1, 0, 2]).round(6).tolist()
        [0.0, 0.8, 1.0]
        """
        return self._distribution().cdf(np.asarray(x, dtype=float))[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the least x with cdf(x) ≥ q.

        Parameters
        ----------
        q : number or array

        Returns
        -------
        float or array
            NaN unless q lies in [0, 1].

        Raises
        ------
        InputError
            As `cdf` does.

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1)).worst_case
        >>> worst.ppf([0.5, 0.9]).round(6).tolist()
        [-0.5, 2.0]
        """
        return self._distribution().ppf(np.asarray(q, dtype=float))[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws from the distribution that `cdf` describes.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default one number.
        random_state : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        float or array

        Raises
        ------
        InputError
            As `cdf` does, or if an argument is malformed.

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1)).worst_case
        >>> round(float((worst.rvs(100_000, random_state=1) >= 2).mean()), 2)
        0.2
        """
        distribution = self._distribution()
        try:
            return distribution.draw(size, np.random.default_rng(random_state))[()]
        except (TypeError, ValueError):
            raise InputError(
                "size must be a count or a shape, and random_state a seed or a Generator, "
                f"not {shown(size)} and {shown(random_state)}."
            ) from None

    def expect(self, payoff: PayoffLike) -> float:
        """E[payoff(X); X in the tail] under this tail, in floats.

        Parameters
        ----------
        payoff : payoff, formula or callable
            Or a ratio.

        Returns
        -------
        float
            With the escaped part, which may make it infinite.

        Raises
        ------
        InputError
            If the payoff is malformed.

        Examples
        --------
        >>> import lpbound as lb
        >>> worst = lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).worst_case
        >>> round(worst.expect("x < 0.5"), 6), worst.expect("x")
        (0.375, inf)
        """
        f = as_quantity(payoff)
        if isinstance(f, Ratio):
            with np.errstate(all="ignore"):
                return float(np.divide(self.expect(f.numerator), self.expect(f.denominator)))
        total = sum(side._expect_on_ray(f) for side in self._sides if side.lengths or side.escaped_moment)
        atom = sum(mass for length, mass in zip(self.lengths, self.masses, strict=True) if not length)
        if atom and self.escapes_by_side is not None:
            inwards = -1 if self.lengths[0] < 0 else 1
            total += atom * _value_at(f, Fraction(self.threshold), float(self.threshold), inwards)
        return float(total)

    def approximate(self, epsilon: float = 1e-6) -> WorstCase:
        """A real tail, in which one far ramp stands for what escapes.

        Parameters
        ----------
        epsilon : float
            The ramp is 1/epsilon times as long as any distance in the problem, so the constraints and
            the payoff move by a share of the order of epsilon.

        Returns
        -------
        WorstCase
            This one, if nothing escapes.

        Raises
        ------
        InputError
            Unless 0 < epsilon < 1.

        Examples
        --------
        >>> import lpbound as lb
        >>> near = lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).worst_case.approximate(1e-6)
        >>> near.escaped_mass, round(near.expect("x > 3"), 4)
        (0.0, 0.5)
        """
        epsilon = probability(epsilon, "epsilon")
        if not self.escaped_moment:
            return self
        far = max(*(abs(float(s)) for s in self.lengths), abs(float(self.threshold)), self.reach) / epsilon
        ramps = list(zip(self.lengths, self.masses, strict=True))
        for side in (side for side in self._sides if side.escaped_moment):
            start, own = side.direction * Fraction(self.threshold), within_floats(side._rate, far)
            length = simplest_type(math.ceil(start + Fraction(own)) - start) if self.integer else own
            mass = side.escaped_moment / under_ramp(side._rate, float(length), self.order)
            ramps.append((side.direction * self.direction * length, mass))
        lengths, masses = zip(*sorted(ramps), strict=True)
        nothing = None if self.escapes_by_side is None else ((CONSTANT, 0.0), (CONSTANT, 0.0))
        return replace(
            self,
            lengths=lengths,
            masses=masses,
            **escaping(CONSTANT, 0.0),
            escapes_by_side=nothing,
        )

    def towards(self, direction: int) -> WorstCase:
        """The part on the ray in this direction, 1 or −1, as a tail. An atom at a family's origin is on neither."""
        if self.escapes_by_side is None:
            return self
        lost = escaping(*self.escapes_by_side[direction > 0])
        own = [i for i, length in enumerate(self.lengths) if direction * length > 0][::direction]
        lengths, masses = tuple(direction * self.lengths[i] for i in own), tuple(self.masses[i] for i in own)
        return WorstCase(
            self.threshold, self.order, lengths, masses, direction=direction, reach=self.reach, **lost
        )

    @property
    def _sides(self) -> list[WorstCase]:
        return [self] if self.escapes_by_side is None else [self.towards(-1), self.towards(1)]

    def _density_on_ray(self, x: ArrayLike) -> Floats:
        t, share = self._remaining(x)
        heights = self.order * np.array(self.masses) / np.array(self.lengths, dtype=float)
        profiles = np.where(share > 0, share ** (self.order - 1), 0.0)
        return np.where(t >= 0, profiles @ heights, 0.0)

    def _expect_on_ray(self, f: Payoff) -> float:
        f = f if self.direction > 0 else f.mirrored()
        start = self.direction * self.threshold
        escaped = self._escaped_part(f, start) if self.escaped_moment else 0.0
        if not math.isfinite(escaped):
            return escaped
        if self.order == 0:
            atoms = [Fraction(start) + Fraction(s) for s in self.lengths]
            places = zip(atoms, self.direction * self._places, strict=True)
            means = np.array([_value_at(f, x, place, 1 if x == start else -1) for x, place in places])
        else:
            splines = [g for g in self._sides_of(f, start, endless=False) if g is not None]
            if not splines:
                return math.nan
            lengths = np.array(self.lengths, dtype=float)
            integrals = tabulate(splines, self.order).at(lengths).mean(axis=0)
            means = integrals * math.factorial(self.order) / lengths**self.order
        return float(means @ np.array(self.masses)) + escaped

    def _sides_of(self, f: Payoff, start: Rational, *, endless: bool) -> tuple[Spline | None, ...]:
        """A piecewise polynomial itself, or the two sides of an envelope."""
        if isinstance(f, Piecewise):
            return (f.beyond(start),)
        envelope = self._envelope(f, round_down(start), endless=endless)
        return envelope.lower, envelope.upper

    def _distribution(self) -> Ramps:
        where = {"both": "on both sides", "left": "on the left"}.get(str(self.escaped_side), "on the right")
        advice = (
            "approximate() gives a real distribution close to it, as in worst_case.approximate().rvs(1000)."
        )
        if self.escaped_mass:
            raise InputError(
                f"This worst case is only a limit: a probability of {self.escaped_mass:.5g} escapes to infinity "
                f"{where}. {advice}"
            )
        if not self.lengths:
            raise InputError("This worst case is empty: it holds no probability, or none was proved.")
        if self.escaped_moment:
            message = (
                f"This worst case is only a limit: part of E[{self.escaped_function}] escapes to infinity {where}, "
                f"so what is left may miss a constraint or the bound. {advice}"
            )
            warnings.warn(message, LpboundWarning, stacklevel=3)
        origin, ends, masses = float(self.threshold), self._places, np.array(self.masses)
        if self.escapes_by_side is None and masses.sum() < 1 - _ROUNDING:
            ends, masses = np.append(ends, origin), np.append(masses, 1 - masses.sum())
        return Ramps(origin=origin, order=self.order, ends=ends, masses=masses / masses.sum())

    @property
    def _places(self) -> Floats:
        """The kinks. An atom that lies just beside a float, and so beside a jump, is moved to the next one."""
        places, start = self.kinks, Fraction(self.threshold)
        for i, place in enumerate(places.tolist() if self.order == 0 else ()):
            if math.isfinite(place):
                beside = to_float(start + self.direction * Fraction(self.lengths[i]) - Fraction(place))
                if 0 < abs(beside) < _ON_PURPOSE * math.ulp(place):
                    places[i] = math.nextafter(place, math.copysign(math.inf, beside))
        return places

    def _remaining(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The distance of x into the tail, and the share of each ramp's length that lies beyond x."""
        t = self.direction * (np.asarray(x, dtype=float) - float(self.threshold))
        with np.errstate(divide="ignore", invalid="ignore"):  # an atom at a mode has no length
            return t, np.clip(1 - t[..., None] / np.array(self.lengths, dtype=float), 0, 1)

    def _envelope(self, f: Payoff, start: float, *, endless: bool) -> Envelope:
        """An envelope that is tight as far as the longest ramp, if the effort allowed can make it so."""
        reach = float(max(self.lengths, default=0)) or 1.0
        end = math.inf if endless else math.nextafter(start + reach, math.inf)
        mean_length = math.fsum(self.masses * np.array(self.lengths, dtype=float)) / (sum(self.masses) or 1)
        for effort in range(MOST_EFFORT + 1):
            domain = Domain(
                start=start, end=end, order=self.order, scale=min(reach, mean_length) or reach, effort=effort
            )
            envelope = enclose(f, domain)
            assert envelope is not None
            known = envelope.horizon - start
            out_of_range = end == math.inf and known * _MOST_GAIN ** (MOST_EFFORT - effort) < reach
            if known >= reach or out_of_range:
                break
            # Only on a half-line is an oscillation carried past the horizon by its average.
            end = math.inf
        assert envelope is not None
        return envelope

    def _escaped_part(self, f: Payoff, start: Rational) -> float:
        """What escapes of E[f(X)], with f given as seen moving outwards: the mean of what its two sides lose."""
        if isinstance(f, Formula) and self.escaped_rate is not None:
            sides = leading_terms(f, start, within_floats(self._rate, _FAR_OUT * self.reach))
        else:
            splines = self._sides_of(f, start, endless=True)
            sides = [
                None if g is None else (whole_power(g.growth), float(g.leading) / g.units[-1] ** g.growth)
                for g in splines
            ]
        known = [side for side in sides if side is not None]
        if len(known) < len(sides):
            return math.nan if not known else math.inf if sides[-1] is None else -math.inf
        return sum(self._lost(*side) for side in known) / len(known)

    def _lost(self, rate: Gauge, factor: float) -> float:
        """What escapes of a function that grows like this."""
        if not factor or rate < self._rate:
            return 0.0
        return self.escaped_moment * factor if rate == self._rate else math.copysign(math.inf, factor)

    def __repr__(self) -> str:
        kinks, masses = (", ".join(f"{x:.6g}" for x in numbers) for numbers in (self.kinks, self.masses))
        lost = f", escaped_moment={self.escaped_moment:.6g}" if self.escaped_degree else ""
        lost += f", escaped_side={self.escaped_side!r}" if self.escaped_moment else ""
        return f"WorstCase(kinks=[{kinks}], masses=[{masses}], escaped_mass={self.escaped_mass:.6g}{lost})"

    def __str__(self) -> str:
        return "\n".join(aligned([_HEADER, *self._rows], right=[0]))

    def _repr_html_(self) -> str:
        return fragment("worst case", table(_HEADER, self._rows))

    @property
    def _rows(self) -> list[Sequence[str]]:
        rows = shortened([(f"{mass:.6g}", where) for mass, where in parts_in_words(self)])
        if self.escaped_side:
            rows.append((f"{self.escaped_mass:.6g}", f"in the limit, {escape_in_words(self)}"))
        return rows


def parts_in_words(worst: WorstCase) -> list[tuple[float, str]]:
    """Each atom's or ramp's probability, and where it lies."""
    pairs = zip(worst.masses, worst.kinks.tolist(), strict=True)
    return [(mass, place_in_words(float(worst.threshold), end, worst.order)) for mass, end in pairs]


def escape_in_words(worst: WorstCase) -> str:
    """A clause on what escapes to infinity, or nothing."""
    side = worst.escaped_side
    return escape(worst.escaped_mass, worst.escaped_moment, worst.escaped_function, side) if side else ""


def escaping(rate: Gauge, amount: float) -> dict[str, Any]:
    """The fields of a worst case from which so much escapes at this rate."""
    if rate.is_whole_power:
        return {"escaped_moment": amount, "escaped_degree": int(rate.power), "escaped_rate": None}
    degree = min(max(math.ceil(rate.power), 1), limits.DEGREE)
    return {"escaped_moment": amount, "escaped_degree": degree, "escaped_rate": rate}


def _value_at(f: Payoff, x: Fraction, place: float, inwards: int) -> Any:
    """Exactly at x where that can be done, and otherwise at the float that stands for it.

    A formula can lack a value only at an end of the range, where it takes its limit from the side `inwards`.
    """
    if isinstance(f, Piecewise):
        return to_float(f.at(x))
    start, end = (place, math.inf) if inwards > 0 else (-math.inf, place)
    return limits_at_ends(f, Domain(start=start, end=end, order=0, scale=1.0)).get(place, f(place))
