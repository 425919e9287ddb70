"""What is known about the tail."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, TypeVar

from lpbound.base import limits
from lpbound.base.checks import one_of, shown, whole_number
from lpbound.base.errors import InputError
from lpbound.base.numbers import Range, Rational, ends, exact_number, exact_range, is_finite, written
from lpbound.core.facts.constraints.protocol import Constraint
from lpbound.core.facts.facts import Facts, Ray, Source, checked_moments
from lpbound.core.facts.family import SHAPES as WHOLE_SHAPES
from lpbound.core.facts.family import Family

SHAPES = {"any": 0, "decreasing": 1, "convex": 2}
#: The facts that a tail has fields for, in the order of their rows.
OWN_FACTS = ("mass", "density", "slope")


@dataclass(frozen=True, repr=False)
class TailFacts(Facts):
    """What is known about X from `threshold` on.

    Make one as a `Tail`, which documents the fields and adds the constructors that calibrate them.
    Each number is a float, or a Fraction where no float holds what was given.
    """

    threshold: Rational
    mass: Range
    density: Range | None = None
    slope: Rational | None = None
    shape: str | int = "convex"
    endpoint: Rational = math.inf
    moments: Sequence[Constraint] = ()
    _: KW_ONLY
    side: Literal["upper", "lower"] = "upper"
    source: Source | None = field(default=None, compare=False)

    RESERVED = OWN_FACTS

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

    @property
    def stated(self) -> list[str]:
        """The name of every fact that was given."""
        return [*(name for name in OWN_FACTS if getattr(self, name) is not None), *self.names]

    def _keeping_only(self, names: Collection[str]) -> Self:
        return replace(
            self,
            mass=self.mass if "mass" in names else (0.0, 1.0),
            density=self.density if "density" in names else None,
            slope=self.slope if "slope" in names else None,
            moments=self._named_among(names),
        )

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
    if isinstance(tail, Family):
        raise InputError("This needs a Tail: it does not apply to a Family of whole distributions.")
    if not isinstance(tail, TailFacts):
        raise InputError(f"tail must be a Tail, not {shown(tail)}.")
    return tail
