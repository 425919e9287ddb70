"""A payoff from a table."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, written
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.polynomials import polynomial as poly


def interpolate(xs: Iterable[Rational], ys: Iterable[Rational]) -> Piecewise:
    """A payoff from a table: straight between the points, and level beyond them on both sides.

    Parameters
    ----------
    xs : increasing numbers
        The outcomes at which the payoff is given.
    ys : numbers
        The payoff at each of them.

    Returns
    -------
    Piecewise
        It passes through every point exactly, so its bounds are proved exactly.

    Raises
    ------
    InputError
        If an entry is not a finite number, the two lists are empty or differ in length, or `xs` does not
        increase.

    Examples
    --------
    >>> import lpbound as lb
    >>> damage = lb.interpolate([1, 2, 4], [0, 10, 30])
    >>> damage([0, 1.5, 3, 100]).tolist()
    [0.0, 5.0, 20.0, 30.0]
    """
    outcomes = [exact_number(x, "Each of xs") for x in sequence(xs, "xs")]
    heights = tuple(Fraction(exact_number(y, "Each of ys")) for y in sequence(ys, "ys"))
    if not outcomes or len(outcomes) != len(heights):
        raise InputError(
            f"xs and ys must have the same length, at least 1; they have {len(outcomes)} and {len(heights)}."
        )
    for before, after in pairwise(outcomes):
        if after <= before:
            advice = "For a jump, use piecewise." if after == before else "Sort the table by xs."
            raise InputError(f"xs must increase, but {written(after)} follows {written(before)}. {advice}")
    breaks = tuple(Fraction(x) for x in outcomes)
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(zip(breaks, heights, strict=True))]
    return Piecewise(
        breaks=breaks,
        pieces=tuple(poly.trim(piece) for piece in zip(heights, [*slopes, poly.ZERO], strict=True)),
        points=heights,
        left=poly.trim(heights[:1]),
        label="interpolate(x)",
    )
