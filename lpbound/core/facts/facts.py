"""What a tail and a family of whole distributions have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol, Self

from lpbound.base import limits
from lpbound.base.checks import sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.facts.constraints.protocol import Constraint, CoupledConstraint
from lpbound.core.payoffs.payoff import Payoff


@dataclass(frozen=True)
class Ray:
    """The outcomes from a starting point outwards. To the left, both ends are given as values of −x."""

    direction: int
    start: Rational
    end: Rational

    @property
    def origin(self) -> Rational:
        """The start as a value of x."""
        return self.direction * self.start + 0  # adding zero turns −0 into 0

    def view(self, f: Payoff) -> Payoff:
        """A function of x, as seen moving outwards."""
        return f if self.direction > 0 else f.mirrored()


class Source(Protocol):
    """The distribution or the sample that a tail came from.

    It is a `SampleSource` or a `DistributionSource`. No proof rests on it.
    """

    @property
    def statements(self) -> tuple[str, ...]:
        """What a reader must know of how the tail was made, such as its confidence level."""

    def body(self, payoff: Payoff, tail: Any) -> float:
        """The part of E[payoff(X)] that lies outside the tail."""


class Facts(ABC):
    """What is known about X: a `Tail` or a `Family`. Subclasses are frozen dataclasses."""

    #: The names that no constraint may take.
    RESERVED: ClassVar[tuple[str, ...]]

    moments: Sequence[Constraint]
    #: The side that quantiles and shortfalls look at.
    side: Literal["upper", "lower"]
    source: Source | None

    @property
    @abstractmethod
    def order(self) -> int:
        """The shape as a number of integrations: 0 for "any", 1 for a density that falls, 2 for "convex"."""

    @property
    @abstractmethod
    def rays(self) -> tuple[Ray, ...]:
        """Together they hold every outcome that the facts speak of."""

    @property
    @abstractmethod
    def limits_of_x(self) -> dict[str, Rational]:
        """The two ends of those outcomes, by name."""

    @property
    @abstractmethod
    def mass_range(self) -> tuple[float, float]:
        """The least and the most probability of those outcomes, as the nearest floats."""

    @property
    @abstractmethod
    def stated(self) -> list[str]:
        """The name of every fact that was given."""

    @abstractmethod
    def _keeping_only(self, names: Collection[str]) -> Self:
        """See `keeping_only`."""

    @property
    def constraints(self) -> Sequence[Constraint]:
        """Every fact that is a constraint on moments."""
        return self.moments

    @property
    def direction(self) -> int:
        """1 for the upper side, −1 for the lower one."""
        return 1 if self.side == "upper" else -1

    @property
    def coupled(self) -> list[CoupledConstraint]:
        """The constraints that hold several moments together, and so need a conic solver."""
        return [moment for moment in self.moments if isinstance(moment, CoupledConstraint)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each of `constraints`: its own, or else one made from its function."""
        taken = {*self.RESERVED, *(moment.name for moment in self.constraints)}
        names = []
        for position, moment in enumerate(self.constraints, 1):
            name = moment.name
            if name is None:
                name = moment.default_name
                while name in taken:
                    name += f" #{position}"
                taken.add(name)
            names.append(name)
        return tuple(names)

    def with_moments(self, *moments: Constraint) -> Self:
        """The same facts with further constraints.

        Parameters
        ----------
        *moments : Moment, Ellipsoid or Joint
            They follow those that are there.

        Returns
        -------
        Tail or Family
            A new one. This one is unchanged.

        Raises
        ------
        InputError
            If one is no constraint, or a name is used twice.

        Examples
        --------
        >>> import lpbound as lb
        >>> lb.Tail(0, 1, 1, -1).with_moments(lb.Moment("x", 1, "mean")).names
        ('mean',)
        """
        return replace(self, moments=(*self.moments, *moments))  # type: ignore[type-var]

    def _check_constraints(self) -> None:
        taken = set(self.RESERVED)
        for moment in self.constraints:
            if moment.name in taken:
                raise InputError(f"The name {moment.name!r} is used by two constraints in moments.")
            if moment.name is not None:
                taken.add(moment.name)
        count = len(moment_functions(self))
        if count > limits.CONSTRAINTS:
            raise InputError(f"moments has {count:,} functions; the limit is {limits.CONSTRAINTS:,}.")

    def _named_among(self, names: Collection[str]) -> list[Constraint]:
        """Those of `moments` that have one of the names, which they then keep."""
        own_names = self.names[len(self.names) - len(self.moments) :]
        named = zip(own_names, self.moments, strict=True)
        return [moment.renamed(name) for name, moment in named if name in names]


def checked_moments(moments: object) -> tuple[Constraint, ...]:
    """One constraint, or a sequence of them, as a tuple."""
    listed = (moments,) if isinstance(moments, Constraint) else sequence(moments, "moments")
    for moment in listed:
        if not isinstance(moment, Constraint):
            raise InputError(f"Each of moments must be a Moment, Ellipsoid or Joint, not {shown(moment)}.")
    return tuple(listed)


def moment_functions(facts: Facts) -> list[Payoff]:
    """The function of each row of the constraints, in order."""
    return [f for moment in facts.constraints for f in moment.functions]


def keeping_only(facts: Facts, names: Collection[str]) -> Facts:
    """With only the named facts. The shape and the range of X always stay."""
    return facts._keeping_only(names)


def require_facts(tail: object) -> Facts:
    if not isinstance(tail, Facts):
        raise InputError(f"tail must be a Tail or a Family, not {shown(tail)}.")
    return tail
