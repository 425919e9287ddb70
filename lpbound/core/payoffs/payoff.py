"""What every payoff can do, and the payoff that wraps a user's callable."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base import limits
from lpbound.base.checks import Floats, number, sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, ends, exact_number, exact_range
from lpbound.core.payoffs.calls import Caller
from lpbound.core.payoffs.program import ARITHMETIC
from lpbound.core.payoffs.tracing import find_jumps

# A callable's own rounding may carry it past its declared bounds by this fraction of the larger one.
_BOUNDS_SLACK = 1e-14


class Payoff(ABC):
    """A real function of the outcome x.

    Make one with `interval`, `exceedance`, `layer`, `power`, `piecewise`, `expression` or `function`.
    Call it on a number or an array for its values. Payoffs and numbers combine with `+`, `-` and `*`.

    Attributes
    ----------
    label : str
        How the function is written in messages and pictures.
    breakpoints : tuple of float
        The known jumps and kinks, in order.

    Examples
    --------
    >>> import lpbound as lb
    >>> payoff = 2 * lb.exceedance(3) + lb.expression("min(x, 1)")
    >>> payoff([0.5, 2, 4]).tolist()
    [0.5, 1.0, 3.0]
    """

    label: str

    # NumPy must leave `np.float64(2) * payoff` to __rmul__.
    __array_ufunc__ = None

    @abstractmethod
    def values(self, x: Floats) -> Floats:
        """The function on a flat array. Calling the payoff does the same for any shape.

        Parameters
        ----------
        x : numpy.ndarray
            Floats, in one dimension.

        Returns
        -------
        numpy.ndarray
            The values, with NaN where the function is undefined and no warnings.
        """

    @abstractmethod
    def mirrored(self) -> Payoff:
        """The function x ↦ self(−x).

        Returns
        -------
        Payoff
            Of the same class.

        Examples
        --------
        >>> import lpbound as lb
        >>> lb.exceedance(3).mirrored()([-4, 4]).tolist()
        [1.0, 0.0]
        """

    @property
    @abstractmethod
    def breakpoints(self) -> tuple[float, ...]:
        """The known jumps and kinks, in order."""

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        values = self.values(points.ravel()).reshape(points.shape)
        return values[()]  # a number for a number, an array for an array

    def __repr__(self) -> str:
        return f"<payoff {self.label}>"

    def _combine(self, other: Payoff | Rational, symbol: str) -> Payoff:
        """self `symbol` other. Subclasses keep their form where they can."""
        breaks = set(self.breakpoints)
        if isinstance(other, Payoff):
            kept = other._reflected(self, symbol)
            if kept is not None:
                return kept
            breaks.update(other.breakpoints)
        other_label = other.label if isinstance(other, Payoff) else other
        return Function(
            f=Combination(left=self, symbol=symbol, right=other),
            bounds=None,
            limit=None,
            breaks=tuple(sorted(breaks)),
            label=f"({self.label}) {symbol} ({other_label})",
        )

    def _reflected(self, other: Payoff, symbol: str) -> Payoff | None:
        """other `symbol` self, if this subclass can keep its form."""
        return None

    def __add__(self, other: Payoff | Rational) -> Payoff:
        return self._combine(_operand(other), "+")

    def __mul__(self, other: Payoff | Rational) -> Payoff:
        return self._combine(_operand(other), "*")

    def __sub__(self, other: Payoff | Rational) -> Payoff:
        return self._combine(_operand(other), "-")

    def __radd__(self, other: Rational) -> Payoff:
        return self + other

    def __rmul__(self, other: Rational) -> Payoff:
        return self * other

    def __rsub__(self, other: Rational) -> Payoff:
        return -self + other

    def __neg__(self) -> Payoff:
        return self * -1.0


def _operand(other: object) -> Payoff | Rational:
    return other if isinstance(other, Payoff) else exact_number(other, "What is combined with a payoff")


@dataclass(frozen=True)
class Combination:
    """The sum, difference or product of a payoff and a payoff or a number, as a callable."""

    left: Payoff
    symbol: str
    right: Payoff | Rational

    def __call__(self, x: Floats) -> Floats:
        return self.of_values(*(side(x) for side in (self.left, self.right) if isinstance(side, Payoff)))

    def of_values(self, left: Floats, right: Floats | None = None) -> Floats:
        """From the values of the sides that are payoffs."""
        second = right if isinstance(self.right, Payoff) else float(self.right)
        combined: Floats = ARITHMETIC[self.symbol](left, second)
        return combined


@dataclass(frozen=True, repr=False)
class Function(Payoff):
    """A payoff of which only values are known. Build it with `function`.

    Attributes
    ----------
    f : callable
        The function as it was given.
    bounds : (low, high) or None
        Its declared range, infinite at an open end.
    limit : float or None
        Its declared long-run average.
    breaks : tuple of float
        Its declared jumps and kinks, in order.
    label : str
        How it is written in messages and pictures.
    direction : float
        −1 when mirrored: the payoff is x ↦ f(direction · x).
    """

    f: Callable[[Any], Any]
    bounds: tuple[float, float] | None
    limit: float | None
    breaks: tuple[float, ...]
    label: str
    direction: float = 1.0

    @cached_property
    def breakpoints(self) -> tuple[float, ...]:
        """The declared jumps and kinks, and those found from what `f` compares x with, in order."""
        found = () if isinstance(self.f, Combination) else find_jumps(self.f)
        return tuple(sorted({*self.breaks, *(self.direction * b + 0.0 for b in found)}))

    @cached_property
    def _caller(self) -> Caller:
        return Caller(self.f, self.label, self.direction * np.array(self.breakpoints))

    def mirrored(self) -> Function:
        breaks = tuple(-b for b in reversed(self.breaks))
        return replace(self, breaks=breaks, direction=-self.direction)

    def values(self, x: Floats) -> Floats:
        x = self.direction * x + 0.0  # adding zero turns −0 into 0
        if isinstance(self.f, Combination):
            with np.errstate(all="ignore"):
                result = self.f(x)
        else:
            result = self._caller.values(x)
        check_bounds(self, x, result)
        return result


def check_bounds(f: Function, x: Floats, values: Floats) -> None:
    """Raise InputError if a value that the callable gave at x is outside the declared bounds."""
    if f.bounds is None:
        return
    low, high = f.bounds
    size = max((abs(end) for end in f.bounds if math.isfinite(end)), default=0.0)
    slack = _BOUNDS_SLACK * size
    outside = np.flatnonzero((values < low - slack) | (values > high + slack))
    if outside.size:
        first = outside[0]
        raise InputError(
            f"The function {f.label} leaves its declared bounds ({low:g}, {high:g}): "
            f"it is {values[first]:.17g} at x = {x[first]:.17g}."
        )


def caller_of(f: Function) -> Caller:
    """What calls the user's callable for f, and remembers whether arrays can be trusted."""
    return f._caller


def function(
    f: Callable[[Any], Any],
    bounds: tuple[float | None, float | None] | None = None,
    limit: float | None = None,
    breakpoints: Iterable[float] = (),
) -> Function:
    """A payoff from any callable, vectorised or not.

    The callable is only ever sampled, so a bound on it has a "numerical" proof. It means what it
    returns for one Python float: an array call is used only while it agrees with scalar calls. It is
    also called with a stand-in for x, in and outside the tail, which finds the jumps that come from
    comparisons, min, max and abs.

    Parameters
    ----------
    f : callable
        Takes a number, or an array of them, and returns the same.
    bounds : (low, high), optional
        Its range, with None for an open end. A value found outside it is an `InputError`.
        It is estimated when left out.
    limit : float, optional
        Its long-run average. It is estimated when left out.
    breakpoints : iterable of float, optional
        Its jumps and kinks. List the edges of any narrow feature that the stand-in cannot see,
        such as one inside compiled code.

    Returns
    -------
    Function
        The payoff.

    Raises
    ------
    InputError
        If `f` is not callable, another argument is malformed, or `limit` lies outside `bounds`.

    Examples
    --------
    >>> import lpbound as lb
    >>> import math
    >>> payoff = lb.function(math.tanh, bounds=(-1, 1), limit=1)
    >>> payoff
    <payoff tanh(x)>
    >>> payoff([0, 1]).round(4).tolist()
    [0.0, 0.7616]
    """
    if not callable(f):
        raise InputError(f"f must be callable, not {shown(f)}.")
    declared = None
    if bounds is not None:
        low, high = ends(exact_range(sequence(bounds, "bounds"), "bounds"))
        declared = float(low), float(high)
    if limit is not None:
        limit = number(limit, "limit")
        if declared is not None and not declared[0] <= limit <= declared[1]:
            raise InputError(f"limit ({limit:g}) lies outside bounds ({declared[0]:g}, {declared[1]:g}).")
    breaks = {number(point, "Each of breakpoints") for point in sequence(breakpoints, "breakpoints")}
    if len(breaks) > limits.PIECES:
        raise InputError(f"breakpoints has {len(breaks):,} entries; the limit is {limits.PIECES:,}.")
    name = getattr(f, "__name__", "f")
    label = "f(x)" if name == "<lambda>" else f"{name}(x)"
    return Function(f=f, bounds=declared, limit=limit, breaks=tuple(sorted(breaks)), label=label)
