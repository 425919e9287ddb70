"""What is known about the tail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, Self, TypeVar

from lpbound.base import limits
from lpbound.base.checks import Range, ends, number, number_or_range, one_of, sequence, shown, whole_number
from lpbound.base.errors import InputError
from lpbound.model.constraints import Constraint, Ellipsoid, Joint, Moment
from lpbound.model.payoffs.payoff import Payoff

SHAPES = {"any": 0, "decreasing": 1, "convex": 2}


class Source(Protocol):
    """The distribution or the sample that a tail came from."""

    @property
    def statements(self) -> tuple[str, ...]:
        """What a reader must know of how the tail was made, such as its confidence level."""

    def body(self, payoff: Payoff, tail: TailFacts) -> float:
        """The part of E[payoff(X)] that lies outside the tail."""


@dataclass(frozen=True, repr=False)
class TailFacts:
    """What is known about X from `threshold` on. Users make one as a `Tail`, which documents the fields."""

    threshold: float
    mass: Range
    density: Range | None = None
    slope: float | None = None
    shape: str | int = "convex"
    endpoint: float = math.inf
    moments: Sequence[Constraint] = ()
    _: KW_ONLY
    side: Literal["upper", "lower"] = "upper"
    source: Source | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        single = isinstance(self.moments, Moment | Ellipsoid | Joint)
        vars(self).update(
            threshold=number(self.threshold, "threshold"),
            mass=number_or_range(self.mass, "mass"),
            density=None if self.density is None else number_or_range(self.density, "density"),
            slope=None if self.slope is None else number(self.slope, "slope"),
            shape=_shape(self.shape),
            endpoint=number(self.endpoint, "endpoint", infinite=True),
            moments=(self.moments,) if single else sequence(self.moments, "moments"),
            side=one_of(self.side, "side", ("upper", "lower")),
        )
        if self.side == "lower" and self.endpoint == math.inf:
            vars(self)["endpoint"] = -math.inf
        self._check_numbers()
        self._check_moments()

    def _check_numbers(self) -> None:
        if not all(0 <= end <= 1 for end in ends(self.mass) if math.isfinite(end)):
            raise InputError(f"mass is a probability and must lie in [0, 1], not {self.mass}.")
        if any(-math.inf < end < 0 for end in ends(self.density)):
            raise InputError(f"density must not be negative, but is {self.density}.")
        if self.slope is not None and self.slope > 0:
            raise InputError(
                f"slope must not be positive, since the tail falls. Did you mean {-self.slope:g}?"
            )
        if self.density is not None and self.order < 1:
            raise InputError('density has no meaning with shape "any". Leave it out, or use "decreasing".')
        if self.slope is not None and self.order < 2:
            raise InputError(f'slope has no effect with shape {self.shape!r}. Leave it out, or use "convex".')
        if self.direction * self.endpoint <= self.direction * self.threshold:
            raise InputError(
                f"endpoint ({self.endpoint:g}) must lie beyond the threshold ({self.threshold:g})."
            )

    def _check_moments(self) -> None:
        taken = {"mass", "density", "slope"}
        for moment in self.moments:
            if not isinstance(moment, Moment | Ellipsoid | Joint):
                raise InputError(
                    f"Each of moments must be a Moment, Ellipsoid or Joint, not {shown(moment)}."
                )
            if moment.name in taken:
                raise InputError(f"The name {moment.name!r} is used by two constraints in moments.")
            if moment.name is not None:
                taken.add(moment.name)
        if (count := sum(len(moment.functions) for moment in self.moments)) > limits.CONSTRAINTS:
            raise InputError(f"moments has {count:,} functions; the limit is {limits.CONSTRAINTS:,}.")

    @property
    def order(self) -> int:
        """The shape as a number of integrations: 0 for "any", 1 for "decreasing", 2 for "convex"."""
        return SHAPES[self.shape] if isinstance(self.shape, str) else self.shape

    @property
    def direction(self) -> int:
        """1 for an upper tail, −1 for a lower one."""
        return 1 if self.side == "upper" else -1

    @property
    def linear(self) -> bool:
        """Whether every constraint is a plain Moment, so that no conic solver is needed."""
        return all(isinstance(moment, Moment) for moment in self.moments)

    @property
    def mass_range(self) -> tuple[float, float]:
        low, high = ends(self.mass)
        return max(low, 0.0), min(high, 1.0)

    @property
    def density_range(self) -> tuple[float, float]:
        low, high = ends(self.density)
        return max(low, 0.0), high

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each of `moments`: its own, or else one made from its function."""
        taken = {"mass", "density", "slope", *(moment.name for moment in self.moments)}
        names = []
        for position, moment in enumerate(self.moments, 1):
            name = moment.name
            if name is None:
                name = moment.function.label if isinstance(moment, Moment) else type(moment).__name__.lower()
                while name in taken:
                    name += f" #{position}"
                taken.add(name)
            names.append(name)
        return tuple(names)

    def with_moments(self, *moments: Constraint) -> Self:
        """This tail with further constraints."""
        return replace(self, moments=(*self.moments, *moments))

    def __repr__(self) -> str:
        defaults = {"density": None, "slope": None, "shape": "convex", "side": "upper"}
        parts = [f"threshold={self.threshold!r}", f"mass={self.mass!r}"]
        parts += [f"{key}={vars(self)[key]!r}" for key, value in defaults.items() if vars(self)[key] != value]
        if math.isfinite(self.endpoint):
            parts.append(f"endpoint={self.endpoint!r}")
        if self.moments:
            parts.append(f"moments=<{len(self.moments)}>")
        return f"Tail({', '.join(parts)})"


#: `TailFacts` or a subclass, such as `Tail`.
AnyTail = TypeVar("AnyTail", bound=TailFacts)


def _shape(shape: object) -> str | int:
    if isinstance(shape, str):
        if shape not in SHAPES:
            raise InputError(
                f'shape must be "any", "decreasing", "convex" or an integer, not {shown(shape)}.'
            )
        return shape
    return whole_number(shape, "shape", 0, limits.SHAPE)


def require_tail(tail: object) -> TailFacts:
    if not isinstance(tail, TailFacts):
        raise InputError(f"tail must be a Tail, not {shown(tail)}.")
    return tail
