"""What is known about a tail. docs/certificates.md proves the three rules that shorten its branch."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, Literal, Self, TypeAlias, TypeVar

from lpbound.base import limits
from lpbound.base.checks import one_of, shown, whole_number
from lpbound.base.errors import InputError
from lpbound.base.numbers import (
    Range,
    Rational,
    ends,
    exact_number,
    exact_range,
    is_finite,
    range_in_words,
    simplest_type,
    to_float,
    written,
)
from lpbound.core.facts.constraints.constraint import Constraint, Decoder
from lpbound.core.facts.facts import Facts, Ray, Source, capped_at_zero, checked_moments
from lpbound.core.facts.family import SHAPES as WHOLE_SHAPES
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, Enclosure, Row

Shape: TypeAlias = Literal["any", "decreasing", "convex"] | int
SHAPES = {"any": 0, "decreasing": 1, "convex": 2}
#: The facts that a tail has fields for, in the order of their rows.
OWN_FACTS = ("mass", "density", "slope")

# A convex tail needs a mass of at least density²/(2 |slope|). A mass that falls short by no more than this share
# is raised to that, as a handful of float operations, each good to 2⁻⁵³, can explain the shortfall.
_ROUNDING = Fraction(1, 2**48)
# The least mass gives lengths of its own when it is this share of the most: clearly less, but not next to nothing.
_DISTINCT_MASS = (1e-9, 1e-3)
# Lengths further than this factor from the most typical one come from limits that say nothing.
_WIDEST_RATIO = 1e12


@dataclass(frozen=True, repr=False)
class TailFacts(Facts):
    """What is known about X from `threshold` on.

    Make one as a `Tail`, which documents the fields and adds the constructors that calibrate them.
    Each number is a float, or a Fraction where no float holds what was given.
    """

    threshold: Rational = field()  # which has no default, unlike that of `Facts`
    mass: Range
    density: Range | None = None
    slope: Rational | None = None
    shape: Shape = "convex"
    endpoint: Rational = math.inf
    moments: Sequence[Constraint] = ()
    _: KW_ONLY
    side: Literal["upper", "lower"] = "upper"
    source: Source | None = field(default=None, compare=False)

    RESERVED = OWN_FACTS
    NOUN, END = "tail", "an endpoint (--endpoint)"
    ENTRY, VERSION = "tail", 2
    KEYS = ("threshold", "mass", "density", "slope", "shape", "endpoint", "side", "moments")

    def __post_init__(self) -> None:
        vars(self).update(
            threshold=_threshold(self.threshold),
            mass=exact_range(self.mass, "mass"),
            density=None if self.density is None else exact_range(self.density, "density"),
            slope=None if self.slope is None else exact_number(self.slope, "slope"),
            shape=_shape(self.shape),
            endpoint=exact_number(self.endpoint, "endpoint", infinite=True),
            moments=checked_moments(self.moments),
            side=one_of(self.side, "side", ("upper", "lower")),
        )
        if self.side == "lower" and self.endpoint == math.inf:
            vars(self)["endpoint"] = -math.inf
        self._check_numbers()
        vars(self)["moments"] = tuple(
            moment.on_tail(self.threshold, self.direction, self.endpoint) for moment in self.moments
        )
        self._check_constraints()

    def _check_numbers(self) -> None:
        if not all(0 <= end <= 1 for end in ends(self.mass) if is_finite(end)):
            raise InputError(f"mass is a probability and must lie in [0, 1], not {self.mass}.")
        if any(-math.inf < end < 0 for end in ends(self.density)):
            raise InputError(f"density must not be negative, but is {self.density}.")
        if self.slope is not None and self.slope > 0:
            raise InputError(
                f"slope must not be positive, since the tail falls. Did you mean {written(-self.slope)}?"
            )
        if self.density is not None and self.order < 1:
            raise InputError('density has no meaning with shape "any". Leave it out, or use "decreasing".')
        if self.slope is not None and self.order < 2:
            raise InputError(f'slope has no effect with shape {self.shape!r}. Leave it out, or use "convex".')
        if self.direction * self.endpoint <= self.direction * self.threshold:
            raise InputError(
                f"endpoint ({written(self.endpoint)}) must lie beyond the threshold ({written(self.threshold)})."
            )

    @property
    def order(self) -> int:
        """The shape as a number of integrations: 0 for "any", 1 for "decreasing", 2 for "convex"."""
        return SHAPES[self.shape] if isinstance(self.shape, str) else self.shape

    @cached_property
    def rays(self) -> tuple[Ray, ...]:
        """The tail itself."""
        direction = self.direction
        return (Ray(direction=direction, start=direction * self.threshold, end=direction * self.endpoint),)

    @property
    def limits_of_x(self) -> dict[str, Rational]:
        return {"threshold": self.threshold, "endpoint": self.endpoint}

    @property
    def mass_range(self) -> tuple[float, float]:
        """The least and the most mass, as the nearest floats."""
        low, high = ends(self.mass)
        return max(float(low), 0.0), min(float(high), 1.0)

    @property
    def density_range(self) -> tuple[float, float]:
        """The least and the most density at the threshold, as the nearest floats."""
        low, high = ends(self.density)
        return max(float(low), 0.0), float(high)

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        (ray,) = self.rays
        ends_of_zeros = (_end_of_zeros(ray.view(f), ray.start) for f in capped_at_zero(self))
        end = min([ray.end, self._forced[1], *ends_of_zeros])
        return (Branch(start=ray.start, end=end, order=self.order, directions=(ray.direction,)),)

    @property
    def own_rows(self) -> list[Row]:
        """Mass, density and minus the slope."""
        one, density, slope = _own_functions(self.rays[0].start, self.order)
        k, (least_density, most_density) = self.order, ends(self.density)
        return [
            Row(
                name="mass",
                low=max(ends(self.mass)[0], 0.0),
                high=self._forced[0],
                integrand=(one,),
                fact="mass",
            ),
            Row(
                name="density",
                low=least_density if least_density > 0 else -math.inf,
                high=most_density,
                integrand=(density,),
                fact=None if self.density is None else "density",
                per_ramp=f"{k}/s",
            ),
            Row(
                name="slope",
                low=-math.inf,
                high=math.inf if self.slope is None else -self.slope,
                integrand=(slope,),
                fact=None if self.slope is None else "slope",
                sign=-1,
                per_ramp=f"{k * (k - 1)}/s^2",
            ),
        ]

    @cached_property
    def _forced(self) -> tuple[Rational, Rational]:
        """The most mass, and a point by which Q ends, as mass, density and slope together force them."""
        (least_mass, most_mass), (least_density, most_density) = ends(self.mass), ends(self.density)
        most_mass, start = min(most_mass, 1.0), self.rays[0].start
        steepest = math.inf if self.slope is None else -self.slope
        if 0 in (most_mass, most_density, steepest):
            # Only the empty tail fits, so any end will do; a finite one keeps mass from escaping.
            # A least mass that is positive is left to be refuted.
            return (most_mass if least_mass > 0 else 0.0), Fraction(start) + 1
        if least_density > 0 and steepest < math.inf:
            only_ramp = _only_ramp(self.order, most_mass, least_density, steepest)
            if only_ramp is not None:
                length, mass = only_ramp
                return mass, Fraction(start) + length
        return most_mass, math.inf

    @property
    def mass_is_raised(self) -> bool:
        return bool(self._forced[0] > ends(self.mass)[1])

    @cached_property
    def natural_lengths(self) -> list[float]:
        """Those of the single ramps that meet two of mass, density and slope."""
        k, (least, most), densities = self.order, self.mass_range, self.density_range
        steepest = -float(self.slope or 0.0)
        if steepest and least:
            # No tail of this density and slope has less mass.
            least = max(least, densities[0] * (densities[0] / steepest) * (k - 1) / k)
        masses = [least, most] if _DISTINCT_MASS[0] * most <= least < _DISTINCT_MASS[1] * most else [most]
        lengths = [k * mass / density for mass in masses for density in reversed(densities) if density]
        if steepest:
            lengths += [math.sqrt(k * (k - 1) * mass / steepest) for mass in masses]
            lengths += [(k - 1) * density / steepest for density in densities]
        lengths = [s for s in lengths if 0 < s < math.inf]
        return [s for s in lengths if 1 / _WIDEST_RATIO < s / lengths[0] < _WIDEST_RATIO]

    def keeping_only(self, names: Collection[str]) -> Self:
        return replace(
            self,
            mass=self.mass if "mass" in names else (0.0, 1.0),
            density=self.density if "density" in names else None,
            slope=self.slope if "slope" in names else None,
            moments=self._named_among(names),
        )

    def shape_in_words(self) -> str:
        form = (
            f"has a {shape_name(self.order)} density, moving outwards" if self.order else "may have any shape"
        )
        end = f", and ends by {written(self.endpoint)}" if is_finite(self.endpoint) else ""
        return f"The tail {self.region} {form}{end}."

    def own_facts_in_words(self) -> dict[str, str]:
        found = {"mass": f"P({self.region}) {range_in_words(self.mass)}"}
        if self.density is not None:
            found["density"] = f"The density at the threshold {range_in_words(self.density)}"
        if self.slope is not None:
            found["slope"] = f"Its outward slope at the threshold {range_in_words((self.slope, None))}"
        return found

    def assumptions_in_words(self) -> list[str]:
        threshold = f"{float(self.threshold):.10g}"
        where = f"from {threshold} on" if self.side == "upper" else f"below {threshold}, moving outwards"
        shape = f"has a {shape_name(self.order)} density" if self.order else "may have any shape"
        most = "at most" if self.side == "upper" else "at least"
        end = f", and is {most} {float(self.endpoint):.10g}" if is_finite(self.endpoint) else ""
        numbers = [f"P({self.region}) {_briefly(self.mass)}"]
        if self.density is not None:
            numbers.append(f"the density at {threshold} {_briefly(self.density)}")
        if self.slope is not None:
            numbers.append(f"its slope there {_briefly((self.slope, None))}")
        return [f"X {shape} {where}{end}.", "; ".join(numbers) + "."]

    def candidate_in_words(self) -> str:
        kind = f"{shape_name(self.order)} " if self.order else ""
        ending = f" that ends by {written(self.endpoint)}" if is_finite(self.endpoint) else ""
        return f"{kind}tail from {written(self.threshold)}{ending}"

    def conflict_in_words(self, names: Sequence[str]) -> str:
        """The commonest conflict, too little mass for the density and the slope, gets its own sentence."""
        if self.order == 2 and self.slope is not None and set(names) <= set(OWN_FACTS):
            density = self.density_range[0]
            square, most = density * density, 2 * self.mass_range[1] * -float(self.slope) + 0.0
            if square > most:
                digits = next((d for d in range(6, 17) if f"{square:.{d}g}" != f"{most:.{d}g}"), 17)
                return (
                    f"No convex tail fits: density² ({square:.{digits}g}) exceeds 2 × mass × −slope "
                    f"({most:.{digits}g}). Raise the mass or allow a steeper slope."
                )
        return super().conflict_in_words(names)

    def to_json(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        spec = super().to_json(encode)
        return spec if is_finite(self.endpoint) else spec | {"endpoint": None}

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder) -> Self:
        numbers = {key: decoder.numbers(spec[key], key) for key in ("threshold", *OWN_FACTS, "endpoint")}
        if numbers["endpoint"] is None:
            numbers["endpoint"] = math.inf
        moments = decoder.constraints(spec["moments"], cls.ENTRY)
        tail = cls(**numbers, shape=spec["shape"], side=spec["side"], moments=moments)
        for i, (read, placed) in enumerate(zip(moments, tail.moments, strict=True)):
            if placed is not read:
                raise InputError(f"tail.moments[{i}] starts short of the tail's threshold.")
        return tail

    def __repr__(self) -> str:
        defaults = {"density": None, "slope": None, "shape": "convex", "side": "upper"}
        parts = [f"threshold={self.threshold!r}", f"mass={self.mass!r}"]
        parts += [f"{key}={vars(self)[key]!r}" for key, value in defaults.items() if vars(self)[key] != value]
        if is_finite(self.endpoint):
            parts.append(f"endpoint={self.endpoint!r}")
        if self.moments:
            parts.append(f"moments=<{len(self.moments)}>")
        return f"Tail({', '.join(parts)})"


#: `TailFacts` or a subclass, such as `Tail`.
AnyTail = TypeVar("AnyTail", bound=TailFacts)


def _threshold(value: object) -> Rational:
    threshold = exact_number(value, "threshold", infinite=True)
    if not is_finite(threshold):
        raise InputError(
            "threshold must be finite. For a whole distribution, use a Family in place of a Tail."
        )
    return threshold


def _shape(shape: object) -> str | int:
    if isinstance(shape, str):
        if shape in WHOLE_SHAPES and shape not in SHAPES:
            raise InputError(
                f'The shape "{shape}" is that of a whole distribution. Use a Family in place of a Tail.'
            )
        if shape not in SHAPES:
            raise InputError(
                f'shape must be "any", "decreasing", "convex" or an integer, not {shown(shape)}.'
            )
        return shape
    return whole_number(shape, "shape", 0, limits.SHAPE)


def require_tail(tail: object) -> TailFacts:
    if isinstance(tail, TailFacts):
        return tail
    if isinstance(tail, Facts):
        raise InputError(
            f"This needs a Tail: it does not apply to a {type(tail).__name__} of whole distributions."
        )
    raise InputError(f"tail must be a Tail, not {shown(tail)}.")


def shape_name(order: int) -> str:
    """An adjective for a density of order 1 or more."""
    return next((name for name, k in SHAPES.items() if k == order), f"{order}-monotone")


def _briefly(value: Range) -> str:
    low, high = (f"{float(end):.6g}" if is_finite(end) else "" for end in ends(value))
    if low and high:
        return f"is {low}" if low == high else f"is from {low} to {high}"
    return f"is at least {low}" if low else f"is at most {high}" if high else "is not known"


def _only_ramp(
    k: int, mass: Rational, density: Rational, steepest: Rational
) -> tuple[Fraction, Fraction] | None:
    """The length and the mass of the one ramp that fits, if `mass` is the least possible up to rounding.

    By the Cauchy–Schwarz inequality the mass is at least μη/k, with equality only for the ramp of length
    μ = (k − 1)η/ν.
    """
    if to_float(steepest) and density / steepest * density <= mass:
        return None  # far from the boundary, which floats show sooner than fractions
    length = (k - 1) * Fraction(density) / Fraction(steepest)
    least = length * Fraction(density) / k
    return (length, least) if mass <= least <= Fraction(mass) * (1 + _ROUNDING) else None


def _end_of_zeros(g: Payoff, start: Rational) -> Rational:
    """b, if g ≥ 0 on the tail and g > 0 beyond b. Then E[g(X)] ≤ 0 says that P(X > b) = 0. Otherwise infinite."""
    if not isinstance(g, Piecewise):
        return math.inf
    on_tail = g.beyond(start)
    if not on_tail.pieces[-1] or on_tail.breaks[-1] == start:
        return math.inf
    never_negative = all(c >= 0 for piece in (on_tail.points, *on_tail.pieces) for c in piece)
    return on_tail.breaks[-1] if never_negative else math.inf


@lru_cache(maxsize=16)
def _own_functions(start: Rational, k: int) -> tuple[Enclosure, ...]:
    """What mass, density and minus the slope integrate: sᵏ/k!, sᵏ⁻¹/(k − 1)! and sᵏ⁻²/(k − 2)!.

    The last two are no k-fold integrals, so they are zero with an offset, which is added after integrating.
    """
    zero = Spline.constant(0.0, start)
    splines = (
        Spline.constant(1.0, start),
        *(replace(zero, offset=_monomial(degree)) for degree in (k - 1, k - 2)),
    )
    return tuple(Enclosure.exactly(g, k) for g in splines)


@cache
def _monomial(degree: int) -> tuple[Rational, ...]:
    """The coefficients of s^degree/degree!, which is zero for a negative degree."""
    if degree < 0:
        return ()
    return tuple(simplest_type(Fraction(j == degree, math.factorial(degree))) for j in range(degree + 1))
