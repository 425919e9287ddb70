"""What is known about a whole distribution."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np

from lpbound.base.checks import shown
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
from lpbound.core.facts.constraints.constraint import Constraint, Decoder, Moment
from lpbound.core.facts.facts import Facts, Ray, capped_at_zero
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.polynomials.polynomial import ZERO
from lpbound.core.problem import Branch

SHAPES = ("any", "unimodal", "symmetric", "symmetric unimodal")
_DEFAULTS = {
    "mean": None,
    "variance": None,
    "support": (None, None),
    "shape": "any",
    "center": None,
    "integer": False,
}


@dataclass(frozen=True, repr=False)
class Family(Facts):
    """The whole distributions that have given moments, a given support and a given shape.

    It goes wherever a `Tail` goes. A family is frozen, and has its parameters as attributes.

    Parameters
    ----------
    moments : sequence of Moment, Ellipsoid or Joint, optional
        Constraints on plain expectations.
    mean : number or (low, high), optional
        None leaves an end of a range open.
    variance : number or (low, high), optional
        It needs a `mean` within finite limits, a bounded support, or a symmetric shape.
    sd : number or (low, high), optional
        A standard deviation, in place of `variance`. The family keeps only its square.
    support : (low, high), optional
        The least and the most that X can be. None or an infinity leaves an end open.
    shape : {"any", "unimodal", "symmetric", "symmetric unimodal"}, default "any"
        A unimodal density rises up to `center` and falls after it; there may be an atom at `center` too.
    center : number, optional
        The mode, or the center of symmetry. Without it, a unimodal family has every mode, and a symmetric one is
        centered on its mean. With "any" it constrains nothing.
    integer : bool, default False
        Whether X takes only whole values. The shape is then "any" or "symmetric".

    Raises
    ------
    InputError
        If an argument is malformed, or one that is needed is missing; or if the mode is unknown, and so is the
        mean that a variance is about. Moments that contradict one another are
        found only when a bound is asked for, and raise `InfeasibleError` then.

    Examples
    --------
    Chebyshev's inequality, and then Gauss's:

    >>> import lpbound as lb
    >>> round(lb.upper_bound("abs(x) >= 2", lb.Family(mean=0, variance=1)).value, 6)
    0.25
    >>> unimodal = lb.Family(mean=0, variance=1, shape="unimodal", center=0)
    >>> round(lb.upper_bound("abs(x) >= 2", unimodal).value, 6)
    0.111111

    With the mode unknown, that of Vysochanskij and Petunin:

    >>> round(lb.upper_bound("x >= 3", lb.Family(mean=0, variance=1, shape="unimodal")).value, 6)
    0.044444
    """

    moments: Sequence[Constraint] = ()
    _: KW_ONLY
    mean: Range | None = None
    variance: Range | None = None
    support: tuple[Rational | None, Rational | None] = (None, None)
    shape: Literal["any", "unimodal", "symmetric", "symmetric unimodal"] = "any"
    center: Rational | None = None
    integer: bool = False
    sd: InitVar[Range | None] = None

    ENTRY, VERSION = "family", 3
    KEYS = ("mean", "variance", "support", "shape", "center", "integer", "origin", "moments")
    ADDED: ClassVar[Mapping[str, int]] = {"outcomes": 4}

    def __post_init__(self, sd: Range | None) -> None:
        if sd is not None:
            if self.variance is not None:
                raise InputError("Give variance or sd, not both.")
            vars(self)["variance"] = exact_range(_variance_of(exact_range(sd, "sd")), "The square of sd")
        vars(self).update(
            mean=None if self.mean is None else exact_range(self.mean, "mean"),
            variance=None if self.variance is None else exact_range(self.variance, "variance"),
            support=_support(self.support),
            center=None if self.center is None else exact_number(self.center, "center"),
        )
        self._check_shape()
        if not isinstance(self.integer, bool | np.bool_):
            raise InputError(f"integer must be True or False, not {shown(self.integer)}.")
        vars(self)["integer"] = bool(self.integer)
        if self.integer:
            self._check_integers()
        if self.variance is not None:
            self._check_variance()
        super().__post_init__()

    def _check_shape(self) -> None:
        if not isinstance(self.shape, str) or self.shape not in SHAPES:
            listed = ", ".join(f'"{shape}"' for shape in SHAPES)
            raise InputError(
                f"The shape of a whole distribution must be one of {listed}, not {shown(self.shape)}."
            )
        if self.symmetric and self.center is None:
            least, most = ends(self.mean)
            if least != most:
                raise InputError(f'The shape "{self.shape}" needs a center, or a mean that is one number.')
            vars(self)["center"] = least
        if self.shape == "any" or self.center is None:
            return
        role = "center of symmetry" if self.symmetric else "mode"
        low, high = ends(self.support)
        if not low <= self.center <= high:
            raise InputError(f"center ({written(self.center)}), the {role}, must lie within the support.")

    def _check_integers(self) -> None:
        if self.unimodal:
            raise InputError(
                'With integer values the shape is "any" or "symmetric": "unimodal" is about a density.'
            )
        if self.symmetric and (2 * Fraction(self.origin)).denominator != 1:
            raise InputError(
                f"Integers are symmetric only about a whole number or a half, not about {written(self.origin)}."
            )
        low, high = self._possible_within(ends(self.support))
        if low > high:
            about = " on both sides of the center" if self.symmetric else ""
            raise InputError(f"The support holds no integer{about}.")

    def _check_variance(self) -> None:
        if any(-math.inf < end < 0 for end in ends(self.variance)):
            raise InputError(f"variance must not be negative, but is {self.variance}.")
        if self._middle is not None:
            return
        instead = 'or a moment about a point of your choice, such as Moment("(x - 3)^2", ...).'
        if self.unknown == "mode":
            raise InputError(
                "A variance about an unknown mean cannot be combined with an unknown mode. "
                f"Give the mode as center, the mean as one number, {instead}"
            )
        if not all(map(is_finite, self.means)):
            raise InputError(f"variance needs a mean within finite limits, a bounded support, {instead}")

    @property
    def unknown(self) -> str | None:
        if self.unimodal and self.center is None:
            return "mode"
        return "mean" if self.variance is not None and self._middle is None else None

    @property
    def means(self) -> tuple[Rational, Rational]:
        """The ends of the support, each moved to within the limits of the mean."""
        least, most = ends(self.mean)
        low, high = (min(max(end, least), most) for end in ends(self.support))
        return low, high

    @property
    def has_center(self) -> bool:
        """Whether the shape is about a known point."""
        return self.shape != "any" and self.center is not None

    @property
    def symmetric(self) -> bool:
        """Whether the shape is symmetric about the center."""
        return "symmetric" in self.shape

    @property
    def unimodal(self) -> bool:
        """Whether there is a mode. The center is one, if it is given."""
        return "unimodal" in self.shape

    @property
    def order(self) -> int:
        return int(self.unimodal)

    @property
    def limits_of_x(self) -> dict[str, Rational]:
        low, high = ends(self.support)
        return {"low end of the support": low, "high end of the support": high}

    @property
    def _middle(self) -> Rational | None:
        """The mean, if it is known exactly."""
        low, high = ends(self.mean)
        return low if low == high else self.center if self.symmetric else None

    @cached_property
    def constraints(self) -> Sequence[Constraint]:
        """The mean and the variance, if they are given, and then `moments`."""
        own = []
        if self.mean is not None:
            own.append(Moment(power(1), self.mean, "mean"))
        if self.variance is not None and self._middle is not None:
            own.append(Moment(squared_distance(self._middle), self.variance, "variance"))
        return (*own, *self.moments)

    @cached_property
    def outcomes(self) -> tuple[Rational, Rational]:
        """The least and the most that X can be."""
        return self._possible_within(self._shortened_support)

    @cached_property
    def _shortened_support(self) -> tuple[Rational, Rational]:
        """The support, less what a fact such as P(X > 5) = 0 rules out. A conflict is left to be refuted."""
        low, high = ends(self.support)
        for g in filter(_is_never_negative, capped_at_zero(self)):
            low = max(low, simplest_type(g.breaks[0])) if g.left else low
            high = min(high, simplest_type(g.breaks[-1])) if g.pieces[-1] else high
        least, most = self._possible_within((low, high))
        holds_center = not self.has_center or low <= self.origin <= high
        return (low, high) if least <= most and holds_center else ends(self.support)

    def _possible_within(self, support: tuple[Rational, Rational]) -> tuple[Rational, Rational]:
        """A support, cut down by symmetry and to integers."""
        low, high = support
        if self.symmetric:
            low, high = max(low, self._opposite(high)), min(high, self._opposite(low))
        if self.integer:
            low = simplest_type(Fraction(math.ceil(low))) if is_finite(low) else low
            high = simplest_type(Fraction(math.floor(high))) if is_finite(high) else high
        return low, high

    def _opposite(self, x: Rational) -> Rational:
        return simplest_type(2 * Fraction(self.origin) - Fraction(x)) if is_finite(x) else -x

    @cached_property
    def origin(self) -> Rational:
        """Where the line is split in two: the center of the shape, or else a point amid the mass."""
        if self.shape != "any" and self.center is not None:
            return self.center
        point = _central_point(self.constraints, self.center)
        low, high = self.outcomes
        return min(max(simplest_type(Fraction(round(point))) if self.integer else point, low), high)

    @cached_property
    def rays(self) -> tuple[Ray, ...]:
        """To the right of the origin, and to its left. A side that has no room is left out, unless both have none."""
        low, high = self.outcomes
        right = Ray(direction=1, start=self.origin, end=high)
        left = Ray(direction=-1, start=0 - self.origin, end=0 - low)
        return tuple(ray for ray in (right, left) if ray.start < ray.end) or (right,)

    @property
    def branches(self) -> tuple[Branch, ...]:
        """Symmetry gives both rays one measure. A mode adds an atom to the ramps, by Khinchine's theorem."""
        branches = super().branches
        if self.symmetric and len(branches) == 2:
            branches = (replace(branches[0], directions=(1, -1), side="both"),)
        atom = replace(branches[0], end=branches[0].start, order=0, side="origin")
        if self.outcomes[0] == self.outcomes[1]:
            return (atom,)
        return (*branches, atom) if self.unimodal else branches

    def observing(self, f: Payoff) -> Self:
        return super().observing(f).within(self).split_at(self.origin)

    def within(self, whole: Family) -> Self:
        """The same family, looking at the part of the support that `whole` does, of which it is a subset."""
        twin = copy.copy(self)
        for name in ("outcomes", "origin", "rays"):
            vars(twin).pop(name, None)
        vars(twin)["_shortened_support"] = whole._shortened_support
        return twin

    def keeping_only(self, names: Collection[str]) -> Self:
        mean = self.mean if "mean" in names else None
        has_middle = mean is not None or self.symmetric
        variance = self.variance if "variance" in names and has_middle else None
        return replace(self, mean=mean, variance=variance, moments=self._named_among(names))

    def shape_in_words(self) -> str:
        return f"X {self._form_in_words()}, and {self._values_in_words()}."

    def own_facts_in_words(self) -> dict[str, str]:
        """About an unknown mean, the variance is not among `constraints`."""
        if self.variance is None or self.unknown != "mean":
            return {}
        return {"variance": f"The variance {range_in_words(self.variance)}"}

    def candidate_in_words(self) -> str:
        clauses = [] if self.shape == "any" else [self._form_in_words()]
        if self.integer or self.support != (None, None):
            clauses.append(self._values_in_words())
        return f"distribution that {' and '.join(clauses)}" if clauses else "distribution"

    def _form_in_words(self) -> str:
        if self.shape == "any":
            return "may have any shape"
        center = written(self.origin)
        if self.symmetric:
            return f"is symmetric{' and unimodal' if self.unimodal else ''} about {center}"
        return f"is unimodal with its mode {f'at {center}' if self.has_center else 'anywhere'}"

    def _values_in_words(self) -> str:
        """Such as "takes whole values from 0 on"."""
        low, high = ends(self.support)
        kind = "whole" if self.integer else "real"
        if is_finite(low):
            return f"takes {kind} values from {written(low)} " + (
                f"to {written(high)}" if is_finite(high) else "on"
            )
        return f"takes {kind} values up to {written(high)}" if is_finite(high) else f"takes any {kind} value"

    def to_json(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        if self._shortened_support == ends(self.support):
            return super().to_json(encode)
        outcomes = [end if is_finite(end) else None for end in self._shortened_support]
        return super().to_json(encode) | {"outcomes": encode(outcomes)}

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder) -> Self:
        numbers = {key: decoder.numbers(spec[key], key) for key in ("mean", "variance", "support", "center")}
        for key in ("support", "outcomes"):
            if key in spec and spec[key] is None:
                raise InputError(f"family.{key} must be a pair [low, high], with null for an open end.")
        moments = decoder.constraints(spec["moments"], cls.ENTRY)
        family = cls(moments, **numbers, shape=spec["shape"], integer=spec["integer"])
        # A proof may look at more of the support than it needs to, as those before version 4 always do.
        stated = ends(_support(decoder.numbers(spec.get("outcomes", spec["support"]), "outcomes")))
        allowed = zip(ends(family.support), family._shortened_support, strict=True)
        if not all(end in pair for end, pair in zip(stated, allowed, strict=True)):
            raise InputError("family.outcomes follows neither from the support nor from a moment.")
        vars(family)["_shortened_support"] = stated
        return family.split_at(exact_number(decoder.rational(spec["origin"], "origin"), "origin"))

    def split_at(self, origin: Rational) -> Self:
        """The same family with the origin that a saved proof names, which need not be the one chosen today."""
        low, high = self.outcomes
        if self.has_center:
            fits = origin == self.center
        else:
            fits = low <= origin <= high and (not self.integer or Fraction(origin).denominator == 1)
        if not fits:
            raise InputError("The origin must be the center of the shape, or without one a possible outcome.")
        twin = copy.copy(self)
        vars(twin).pop("rays", None)
        vars(twin)["origin"] = origin
        return twin

    def __repr__(self) -> str:
        parts = [f"moments=<{len(self.moments)}>"] if self.moments else []
        parts += [
            f"{key}={vars(self)[key]!r}" for key, value in _DEFAULTS.items() if vars(self)[key] != value
        ]
        return f"Family({', '.join(parts)})"


def _support(value: Any) -> tuple[Rational | None, Rational | None]:
    support = exact_range(value, "support") if value is not None else (None, None)
    if not isinstance(support, tuple):
        raise InputError(
            f"support must be a pair (low, high), with None for an open end, not {shown(value)}."
        )
    return support


def _variance_of(sd: Range) -> Range:
    """A float counts as the decimal that was typed, so that an sd of 0.1 is a variance of 0.01."""
    if any(-math.inf < end < 0 for end in ends(sd)):
        raise InputError(f"sd must not be negative, but is {sd}.")

    def squared(end: Rational | None) -> Rational | None:
        if end is None or not is_finite(end):
            return None
        square = Fraction(str(end)) ** 2
        return to_float(square) if isinstance(end, float) and not end.is_integer() else simplest_type(square)

    if isinstance(sd, tuple):
        return squared(sd[0]), squared(sd[1])
    return squared(sd) or 0.0


def _is_never_negative(g: Piecewise) -> bool:
    """Whether its coefficients show that, with each piece read outwards from its break."""
    leftwards = [c * (-1) ** j for j, c in enumerate(g.left)]
    return all(c >= 0 for numbers in (g.points, leftwards, *g.pieces) for c in numbers)


def squared_distance(middle: Rational) -> Piecewise:
    difference = f"x - {written(middle)}" if middle > 0 else f"x + {written(-middle)}"
    label = f"({difference})^2" if middle else "x^2"
    square = (ZERO, ZERO, Fraction(1))
    return Piecewise(breaks=(Fraction(middle),), pieces=(square,), points=(ZERO,), left=square, label=label)


def _central_point(constraints: Sequence[Constraint], hint: Rational | None) -> Rational:
    """A point amid the mass. Any point gives the same bound, but a good one keeps floats accurate.

    It is the mean; or else the hint, the middle of a polynomial's roots, a break, a limit on the mean, or 0.
    """
    means: list[Rational] = []
    one_sided: list[Rational] = []
    roots: list[Rational] = []
    breaks: list[Rational] = []
    for constraint in constraints:
        for f, limits in zip(constraint.functions, constraint.limits, strict=True):
            if not (isinstance(f, Piecewise) and f.unbroken):
                breaks += f.breakpoints
            elif f.degree == 1:
                finite = [Fraction(limit) for limit in limits if is_finite(limit)]
                if finite:
                    height, slope = f.left
                    x = f.breaks[0] + (sum(finite) / len(finite) - height) / slope
                    (means if len(finite) == 2 else one_sided).append(x)
            elif f.degree > 1:
                roots.append(f.breaks[0] - f.left[-2] / (f.degree * f.left[-1]))
    hints = [] if hint is None else [hint]
    middle_break = sorted(breaks)[len(breaks) // 2 :][:1]
    guesses: list[Rational] = [*means, *hints, *roots, *middle_break, *one_sided]
    return next((simplest_type(x) for x in guesses if is_finite(to_float(x))), 0.0)
