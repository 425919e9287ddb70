"""The functions of one argument in the formula language. A new one is added here, and nowhere else.

If the language can already express it, give it a line in `DEFINED`. Otherwise give it a record in `_RECORDS`.
Interval proofs trust both tables. tests/envelope/test_functions.py compares each record with its values in floats.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np

from lpbound.base.errors import InputError

#: A function on one kind of number. It is written with that kind's own methods, so nothing here imports FLINT.
Rule: TypeAlias = Callable[[Any], Any]

#: Functions that stand for a formula, in which x is the argument. Each is replaced by it when it is parsed.
DEFINED = {
    "ceil": "-floor(-x)",
    "sign": "(0 < x) - (x < 0)",
    "log2": "log(x) / log(2)",
    "log10": "log(x) / log(10)",
    "normcdf": "erfc(-x / sqrt(2)) / 2",  # unlike 1 + erf, this keeps its digits far to the left
    "logistic": "1 / (1 + exp(-x))",  # where the exponential overflows, this is 0 and not NaN
}


class Trend(Enum):
    """How a function moves over the whole of its domain. It then takes its extremes at the ends of an interval."""

    RISES = auto()
    FALLS = auto()
    #: The function is even, and rises with |x|.
    RISES_FROM_ZERO = auto()


@dataclass(frozen=True)
class Elementary:
    """A function that is analytic wherever its power series is finite, in each kind of number.

    All but the first two fields are optional. Leaving one out can make an interval proof loose or impossible,
    but never wrong. What a field does claim must be true.
    """

    #: As it is written in a formula.
    name: str
    #: On NumPy's floats and arrays, with NaN outside the domain.
    floats: Rule
    #: By default the function may rise and fall, and its range comes from one ball that covers the argument.
    trend: Trend | None = None
    #: A closed interval outside which the function is undefined.
    domain: tuple[float, float] = (-math.inf, math.inf)
    #: A closed interval that holds every value. Its ends are exact, so write 1.5708 and not math.pi / 2.
    image: tuple[float, float] = (-math.inf, math.inf)
    #: Whether it repeats itself. Sampling then takes a slightly rounded argument for a harmless shift of phase.
    periodic: bool = False
    #: On a ball, `flint.arb`. By default it is the method called `name`, and without one a proof is refused.
    balls: Rule | None = None
    #: On a power series, `flint.arb_series`. By default it is the method called `name`. Without one, cells get
    #: ranges in place of Taylor polynomials, which makes a bound loose.
    series: Rule | None = None
    #: Another form of `series`, for an argument that is known not to be negative.
    series_right_of_zero: Rule | None = None
    #: On a `Growth` of `envelope.interval.asymptotic`, which has arithmetic, exp, log and sqrt. Without it, or
    #: where it returns None, only the range is known far out. That is enough for a function that settles.
    growth: Rule | None = None

    def of_ball(self, a: Any) -> Any:
        """A ball that holds the value at each point of the ball a."""
        rule = self.balls or getattr(type(a), self.name, None)
        if rule is None:
            raise InputError(
                f"{self.name} cannot be computed in ball arithmetic: FLINT has no function of that name, "
                "and its record gives no `balls`."
            )
        return rule(a)

    def of_series(self, a: Any, *, nonnegative: bool) -> Any:
        """The power series of the function of a, or None if there is no rule for it."""
        if nonnegative and self.series_right_of_zero is not None:
            return self.series_right_of_zero(a)
        rule = self.series or getattr(type(a), self.name, None)
        return None if rule is None else rule(a)


def _from_scipy(name: str) -> Rule:
    """A function of `scipy.special`, which is slow to import."""

    def floats(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return floats


def _expm1(a: Any) -> Any:
    return a.exp() - 1


def _log1p(a: Any) -> Any:
    return (a + 1).log()


def _hyperbolic(sign: int) -> Rule:
    """cosh for the sign 1, and sinh for −1."""
    return lambda a: (a.exp() + (-a).exp() * sign) / 2


def _tanh(sign: int) -> Rule:
    """tanh, for either sign. With that of the argument, the exponential stays small however large that is."""

    def rule(a: Any) -> Any:
        small = (a * (-2 * sign)).exp()
        return (1 - small) * sign / (1 + small)

    return rule


def _growth_of_erfc(a: Any) -> Any:
    """0 ≤ erfc(a) ≤ exp(−a²) for a ≥ 0."""
    return (-(a**2)).exp().or_nearer_zero() if a.values.low >= 0 else None


_RECORDS = (
    Elementary(
        "sqrt", np.sqrt, Trend.RISES, domain=(0, math.inf), image=(0, math.inf), growth=lambda a: a.sqrt()
    ),
    Elementary("exp", np.exp, Trend.RISES, image=(0, math.inf), growth=lambda a: a.exp()),
    Elementary("expm1", np.expm1, Trend.RISES, image=(-1, math.inf), series=_expm1, growth=_expm1),
    Elementary("log", np.log, Trend.RISES, domain=(0, math.inf), growth=lambda a: a.log()),
    Elementary("log1p", np.log1p, Trend.RISES, domain=(-1, math.inf), series=_log1p, growth=_log1p),
    Elementary("erf", _from_scipy("erf"), Trend.RISES, image=(-1, 1)),
    Elementary("erfc", _from_scipy("erfc"), Trend.FALLS, image=(0, 2), growth=_growth_of_erfc),
    Elementary("sin", np.sin, image=(-1, 1), periodic=True),
    Elementary("cos", np.cos, image=(-1, 1), periodic=True),
    Elementary("tan", np.tan, periodic=True),
    Elementary("asin", np.arcsin, Trend.RISES, domain=(-1, 1)),
    Elementary("acos", np.arccos, Trend.FALLS, domain=(-1, 1)),
    Elementary("atan", np.arctan, Trend.RISES),
    Elementary("sinh", np.sinh, Trend.RISES, series=_hyperbolic(-1), growth=_hyperbolic(-1)),
    Elementary(
        "cosh",
        np.cosh,
        Trend.RISES_FROM_ZERO,
        image=(1, math.inf),
        series=_hyperbolic(1),
        growth=_hyperbolic(1),
    ),
    Elementary("tanh", np.tanh, Trend.RISES, image=(-1, 1), series=_tanh(-1), series_right_of_zero=_tanh(1)),
)
#: The functions that are steps of a program, by name.
ELEMENTARY = {function.name: function for function in _RECORDS}
