"""What the rest of lpbound asks of a kind of constraint; and the plainest kind, which is one `Moment`."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self, TypeVar

from lpbound.base.checks import sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Range, Rational, ends, exact_range, range_in_words
from lpbound.core.facts.constraints.typed import formula_and_limits
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.problem import Box, Region
from lpbound.wording.remark import Remark

_Kind = TypeVar("_Kind")


class Decoder(Protocol):
    """Reads the parts of the facts in a certificate."""

    def function(self, value: Any, where: str) -> Payoff:
        """A function, which is named by `where` it is if it has no formula."""

    def numbers(self, value: Any, name: str) -> Any:
        """A number, None, or nested lists of them."""

    def rational(self, value: Any, name: str) -> Rational:
        """One number."""

    def constraints(self, value: Any, owner: str) -> list[Constraint]:
        """The list under "moments", in the entry that is called `owner`."""


class Constraint(ABC):
    """A statement on the moments E[f(X); X in the tail] of its `functions`. Each function gives one row."""

    functions: tuple[Payoff, ...]
    name: str | None
    #: The keys of the constraint in a certificate, which tell the kinds apart. Empty if it cannot be saved.
    KEYS: ClassVar[tuple[str, ...]] = ()
    #: Whether it speaks of a threshold, and so has no meaning for a whole distribution.
    NEEDS_TAIL: ClassVar[bool] = False

    @property
    @abstractmethod
    def limits(self) -> Box:
        """The limits of each row by itself."""

    @abstractmethod
    def in_words(self, moments: Sequence[str]) -> str:
        """The statement with every digit, given how each of its moments is written."""

    @property
    def default_name(self) -> str:
        """What it is called if it has no `name`."""
        return type(self).__name__.lower()

    @property
    def caveat(self) -> Remark | None:
        """An assumption to show beside every result that rests on it."""
        return None

    @property
    def slater_multipliers(self) -> Sequence[float]:
        """A multiplier for each row that is capped at zero, such that 1 + Σ multiplier × function stays positive.

        The expectation of that sum is at most the mass. So it tells the search how little probability can lie far out.
        """
        return [0.0] * len(self.functions)

    @property
    def finite_below(self) -> Rational:
        """It makes E|X|ᵖ finite for every p below this, even where its rows do not show that."""
        return 0.0

    def remedy(self, fits: Callable[[Constraint], bool]) -> str:
        """A sentence on how to mend a conflict, or none. `fits` says whether another in its place would do."""
        return ""

    def on_tail(self, threshold: Rational, direction: int, endpoint: Rational) -> Self:
        """The constraint as it applies to a tail. Only a kind that `NEEDS_TAIL` changes."""
        return self

    def following(self, payoff: Payoff) -> Self:
        """The same fact, with rows that serve this payoff best. Only a kind that relaxes itself changes."""
        return self

    def beyond_share(self, share: float) -> list[Rational]:
        """The outcomes, if it singles out any, beyond which this share of a tail's mass can lie."""
        return []

    @property
    def witness_caveat(self) -> Remark | None:
        """What a witness falls short of, if the rows say less than the fact does."""
        return None

    def to_json(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        """The constraint in a certificate. `encode` writes functions, numbers and lists of either."""
        if not self.KEYS:
            raise InputError(
                f"A {type(self).__name__} constraint is code, such as a callable, which a file cannot hold. "
                "Use an Ellipsoid or Moments."
            )
        return {key: encode(getattr(self, key)) for key in self.KEYS}

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder, where: str) -> Self:
        """The reverse of `to_json`, for a kind that has `KEYS`."""
        raise InputError(f"A file cannot hold a {cls.__name__} constraint.")

    def renamed(self, name: str) -> Self:
        """The same constraint under another name."""
        twin = copy.copy(self)
        vars(twin)["name"] = name
        return twin


class CoupledConstraint(Constraint, Region):
    """A convex set that holds several moments together, so that no row has limits by itself."""

    #: Conic solvers stop near 1e-9, and the bound inherits their error several times over.
    LEAST_RTOL: ClassVar[float]
    #: What `support` and `contains` rest on, if they are not exact. The proof is then numerical.
    ASSUMPTION: ClassVar[Remark | None] = None

    @property
    def limits(self) -> Box:
        return [(-math.inf, math.inf)] * len(self.functions)


@dataclass(frozen=True, init=False)
class Moment(Constraint):
    """The fact that E[function(X); X in the tail] equals a number, or lies between two.

    The expectation is over the tail only, and is not divided by the tail's mass.

    Parameters
    ----------
    function : payoff, formula or callable
        Anything that can be a payoff. Without a `value`, the whole fact as `--moment` takes it: "x^4 <= 3".
    value : number or (low, high), optional
        None leaves a side open. A Fraction, a Decimal or a large integer stays exact.
    name : str, optional
        What the constraint is called in shadow prices and conflicts. By default, its function.

    Raises
    ------
    InputError
        If the function cannot be read, or the limits are reversed.

    Examples
    --------
    Markov's inequality:

    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", (None, 1), "mean")])
    >>> round(lb.upper_bound("x >= 4", tail).value, 9)
    0.25
    >>> lb.Moment("0.1 <= x^2 <= 0.2").value
    (0.1, 0.2)
    """

    function: Payoff
    value: Range
    name: str | None

    KEYS = ("function", "value", "name")

    def __init__(self, function: PayoffLike, value: Range | None = None, name: str | None = None) -> None:
        if value is None:
            function, value = formula_and_limits(function)
        payoff = as_payoff(function, "function")
        limits = exact_range(value, f"the value of the moment {name or payoff.label}")
        vars(self).update(function=payoff, functions=(payoff,), value=limits, name=checked_name(name))

    @property
    def limits(self) -> Box:
        return [ends(self.value)]

    @property
    def default_name(self) -> str:
        return self.function.label

    def in_words(self, moments: Sequence[str]) -> str:
        return f"{moments[0]} {range_in_words(self.value)}"

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder, where: str) -> Self:
        value = exact_range(decoder.numbers(spec["value"], "value"), f"the value of {where}")
        return cls(decoder.function(spec["function"], where), value, spec["name"])


def saved_kinds(base: type[_Kind]) -> list[type[_Kind]]:
    """The class and its subclasses, where they declare `KEYS` of their own."""
    own = [base] if vars(base).get("KEYS") else []
    return own + [kind for subclass in base.__subclasses__() for kind in saved_kinds(subclass)]


def checked_name(name: object) -> str | None:
    if name is None or (isinstance(name, str) and name):
        return name
    raise InputError(f"name must be text that is not empty, not {shown(name)}.")


def checked_functions(functions: Iterable[PayoffLike]) -> tuple[Payoff, ...]:
    payoffs = tuple(as_payoff(f, "Each of functions") for f in sequence(functions, "functions"))
    if not payoffs:
        raise InputError("functions is empty.")
    return payoffs
