"""What a certificate holds for the inner side of a bound. `mixture.py` checks it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from lpbound.base.numbers import Rational


@dataclass(frozen=True, order=True)
class Ramp:
    """A point of Q: a ramp of this length, or with order 0 an atom at this distance."""

    branch: int
    length: Rational


@dataclass(frozen=True)
class Escape:
    """The limit of ever longer ramps that carry a fixed amount of E[|X|^degree]. With degree 0 that is mass."""

    branch: int
    degree: int


Part: TypeAlias = Ramp | Escape


@dataclass(frozen=True)
class Witness:
    """A distribution, or a limit of them: a mixture of the parts that puts each held row on its target.

    There is one held row for each part whose weight is not stated, so those weights solve a square system.
    """

    #: The parts of one group lie so close together that they are shown as one.
    groups: tuple[tuple[Part, ...], ...]
    #: The position of a row, and the value of its moment.
    held: tuple[tuple[int, Rational], ...]
    #: Some of the parts, each with its weight.
    stated: tuple[tuple[Part, Rational], ...] = ()

    @property
    def parts(self) -> list[Part]:
        return [part for group in self.groups for part in group]

    @property
    def escapes(self) -> bool:
        """Whether it is only a limit of distributions."""
        return any(isinstance(part, Escape) for part in self.parts)
