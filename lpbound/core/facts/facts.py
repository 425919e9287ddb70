"""What the rest of lpbound asks of a kind of facts, such as a tail or a family of whole distributions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol, Self

from lpbound.base import limits
from lpbound.base.checks import sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Range, Rational, is_finite, range_in_words, written
from lpbound.core.facts.constraints.constraint import Constraint, CoupledConstraint, Decoder, Moment
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.properties import plain_label
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, Enclosure, Row

#: The `side` of a branch that holds any measure, in a relaxation of `cells.py`.
CELL = "cell"


@dataclass(frozen=True)
class Ray:
    """The outcomes from a starting point outwards. To the left, both ends are given as values of −x."""

    direction: int
    start: Rational
    end: Rational

    def __post_init__(self) -> None:
        if not (is_finite(self.start) and self.start <= self.end):
            raise InputError(
                "A ray must end at or beyond its finite start. On a left ray both are values of -x."
            )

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
    """What is known about X. A kind of facts is a frozen dataclass with a field `moments`.

    It says where X may lie, supplies the branches and the first rows of the moment problem, and words itself.
    `contract.py` checks that these fit together.
    What is not abstract suits a whole distribution that has no parameter but its moments.
    """

    #: The names of its own rows, which no constraint may take.
    RESERVED: ClassVar[tuple[str, ...]] = ("mass",)
    #: What one distribution of this kind is called, and what would end the range of X.
    NOUN: ClassVar[str] = "distribution"
    END: ClassVar[str] = "a bounded support (--support)"
    #: In a certificate: the name of its entry, the keys in that entry, and the first version that has it.
    #: The keys are the names of all its fields.
    ENTRY: ClassVar[str] = ""
    KEYS: ClassVar[tuple[str, ...]] = ()
    VERSION: ClassVar[int] = 3
    #: Further keys that `to_json` may write, each with the first version that has it.
    ADDED: ClassVar[Mapping[str, int]] = {}

    moments: Sequence[Constraint]
    #: Where the tail begins. None if the facts speak of every outcome.
    threshold: Rational | None = None
    #: The side that quantiles and shortfalls look at.
    side: Literal["upper", "lower"] = "upper"
    #: Whether X takes only whole values.
    integer: bool = False
    source: Source | None = None

    def __post_init__(self) -> None:
        vars(self)["moments"] = checked_moments(self.moments)
        for moment in self.moments:
            if moment.NEEDS_TAIL:
                raise InputError(
                    f"A {type(moment).__name__} speaks of a threshold, "
                    f"so it needs a Tail, not a {type(self).__name__}."
                )
        self._check_constraints()

    # Where X may lie.

    @property
    @abstractmethod
    def order(self) -> int:
        """The shape as a number of integrations: 0 for "any", 1 for a density that falls, 2 for "convex"."""

    @property
    @abstractmethod
    def rays(self) -> tuple[Ray, ...]:
        """One or two, from one origin, the right one first. They hold every outcome that the facts speak of."""

    @property
    def origin(self) -> Rational:
        """The x at which the rays start."""
        return self.rays[0].direction * self.rays[0].start + 0  # adding zero turns −0 into 0

    @property
    def outcomes(self) -> tuple[Rational, Rational]:
        """The least and the most x on the rays."""
        points = [self.origin, *(ray.direction * ray.end + 0 for ray in self.rays)]
        return min(points), max(points)

    @property
    def limits_of_x(self) -> dict[str, Rational]:
        """The two ends of the range as they were given, by name."""
        return dict(zip(("low end of the support", "high end of the support"), self.outcomes, strict=True))

    @property
    def mass_range(self) -> tuple[float, float]:
        """The least and the most probability on the rays, as the nearest floats."""
        return 1.0, 1.0

    @property
    def direction(self) -> int:
        """1 for the upper side, −1 for the lower one."""
        return 1 if self.side == "upper" else -1

    @property
    def unknown(self) -> str | None:
        """The name of a number, such as "mode", on which the moment problem depends and which is not given.

        Such facts are a union of moment problems, and `cells.py` covers them.
        """
        return None

    # The moment problem.

    @property
    def branches(self) -> tuple[Branch, ...]:
        """Where the mixing measure Q lives. Each reads its functions from the rays in its `directions`."""
        return tuple(
            Branch(
                start=ray.start,
                end=ray.end,
                order=self.order,
                integer=self.integer,
                directions=(ray.direction,),
                side="right" if ray.direction > 0 else "left",
            )
            for ray in self.rays
        )

    @property
    def own_rows(self) -> list[Row]:
        """The rows that precede those of `constraints`, with a function on each ray. The first is the mass."""
        one = tuple(Enclosure.exactly(Spline.constant(1.0, ray.start), self.order) for ray in self.rays)
        return [Row(name="mass", low=1.0, high=1.0, integrand=one)]

    @property
    def natural_lengths(self) -> list[float]:
        """The lengths of ramps that the own rows single out, the most typical first. They only steer the search."""
        return []

    @property
    def mass_is_raised(self) -> bool:
        """Whether the first row allows more mass than was stated, because only rounding kept it from fitting."""
        return False

    # The constraints.

    @property
    def constraints(self) -> Sequence[Constraint]:
        """Every fact that is a constraint on moments."""
        return self.moments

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

    @property
    def stated(self) -> list[str]:
        """The name of every fact that was given."""
        return [*self.own_facts_in_words(), *self.names]

    def keeping_only(self, names: Collection[str]) -> Self:
        """With only the named facts, to find the fewest that conflict. The shape and the range of X always stay.

        A kind overrides it to drop the parameters that are not named. Any that it keeps count as part of a conflict.
        """
        return replace(self, moments=self._named_among(names))  # type: ignore[type-var]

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

    def observing(self, f: Payoff) -> Self:
        """The same facts, with a last row for E[f(X)] that has no limits. A proof's geometry stays as it is."""
        name = "denominator"
        while name in self.names:
            name += "'"
        return self.with_moments(Moment(f, (None, None), name))

    def following(self, payoff: Payoff) -> Self:
        """The same facts, with the rows that serve this payoff best."""
        moments = tuple(moment.following(payoff) for moment in self.moments)
        if all(new is old for new, old in zip(moments, self.moments, strict=True)):
            return self
        return replace(self, moments=moments)  # type: ignore[type-var]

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

    # In words, with every digit.

    @abstractmethod
    def shape_in_words(self) -> str:
        """A sentence on the shape and the range of X."""

    def own_facts_in_words(self) -> dict[str, str]:
        """What each of the own rows that were given says, by its name."""
        return {}

    def assumptions_in_words(self) -> list[str]:
        """The shape and the own rows as sentences to go beside an answer, which may have fewer digits."""
        return [self.shape_in_words(), *(f"{fact}." for fact in self.own_facts_in_words().values())]

    def candidate_in_words(self) -> str:
        """What has the shape and keeps to the range, such as "convex tail from 3"."""
        return self.NOUN

    @property
    def region(self) -> str:
        """The event that X lies in the tail, such as "X >= 3". Empty if there is no threshold."""
        if self.threshold is None:
            return ""
        return f"X {'>=' if self.side == 'upper' else '<='} {written(self.threshold)}"

    def quantity(self, payoff: Payoff) -> str:
        """The expectation, or the ratio, that a bound or a moment is on."""
        if isinstance(payoff, Ratio):
            return f"{payoff.label} (over {self.region})" if self.region else payoff.label
        return f"E[{plain_label(payoff)}; {self.region}]" if self.region else f"E[{plain_label(payoff)}]"

    def conditions(self) -> str:
        """The lines that follow a claim."""
        lines = [self.shape_in_words(), *self.own_facts_in_words().values()]
        lines += [fact.in_words([self.quantity(f) for f in fact.functions]) for fact in self.constraints]
        if self.threshold is None:
            lines.append("Every expectation that is named here exists.")
        return "for every distribution such that" + "".join(f"\n  {line}" for line in lines)

    def conflict_in_words(self, names: Sequence[str]) -> str:
        """That no distribution meets the named facts together."""
        values = {name: getattr(self, name, None) for name in (*self.RESERVED, *self.own_facts_in_words())}
        values |= {
            name: getattr(c, "value", None) for name, c in zip(self.names, self.constraints, strict=True)
        }
        listed = "; ".join(_with_value(name, values[name]) for name in names)
        return f"No {self.candidate_in_words()} meets all of: {listed}. Widen or drop one of them."

    # In a certificate.

    def to_json(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        """Its entry. `encode` writes functions, numbers and lists of either."""
        if not self.ENTRY or not self.KEYS:
            raise InputError(f"A file cannot hold a {type(self).__name__}.")
        names = [field.name for field in fields(self) if field.compare]  # type: ignore[arg-type]
        if left_out := [name for name in names if name not in self.KEYS]:
            raise InputError(f"{type(self).__name__}.KEYS must also name {', '.join(left_out)}.")
        spec = {key: encode(getattr(self, key)) for key in self.KEYS if key != "moments"}
        return spec | {"moments": [moment.to_json(encode) for moment in self.moments]}

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder) -> Self:
        """The reverse of `to_json`, for a kind whose other `KEYS` are fields that hold numbers."""
        given = {key: decoder.numbers(spec[key], key) for key in cls.KEYS if key != "moments"}
        given["moments"] = tuple(decoder.constraints(spec["moments"], cls.ENTRY))
        return cls(**given)


def _with_value(name: str, value: Range | None) -> str:
    if isinstance(value, tuple):
        return f"{name} {range_in_words(value)}"
    return name if value is None else f"{name} = {value}"


def checked_moments(moments: object) -> tuple[Constraint, ...]:
    """One constraint, or a sequence of them, as a tuple."""
    listed = (moments,) if isinstance(moments, Constraint) else sequence(moments, "moments")
    for moment in listed:
        if not isinstance(moment, Constraint):
            raise InputError(f"Each of moments must be a Moment, Ellipsoid or Joint, not {shown(moment)}.")
    return tuple(listed)


def capped_at_zero(facts: Facts) -> list[Piecewise]:
    """The piecewise polynomials whose moments are at most zero. One that is never negative can end the range."""
    rows = zip(moment_functions(facts), moment_limits(facts), strict=True)
    return [f for f, (_, high) in rows if high == 0 and isinstance(f, Piecewise)]


def moment_limits(facts: Facts) -> list[tuple[Rational, Rational]]:
    """The low and the high limit of each row of the constraints, in order."""
    return [limit for constraint in facts.constraints for limit in constraint.limits]


def moment_functions(facts: Facts) -> list[Payoff]:
    """The function of each row of the constraints, in order."""
    return [f for moment in facts.constraints for f in moment.functions]


def require_facts(tail: object) -> Facts:
    """The argument that public functions call `tail`."""
    if not isinstance(tail, Facts):
        raise InputError(f"tail must be a Tail or a Family, not {shown(tail)}.")
    return tail
