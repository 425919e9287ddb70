"""Where a payoff changes, for facts whose rows can follow it. No proof rests on these points."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.ratio import Ratio

# A payoff without known breaks is sampled so many times in each octave.
_PER_OCTAVE = 4
# The points that are returned have these shares of its weighted change before them.
_SHARES = (0.01, 0.5, 0.99)
# So many bisections place a jump, which is then reported this share short of where it is.
_BISECTIONS, _SHORT = 40, 1e-9


def changes_of(f: Payoff, start: float, stop: float, index: float) -> list[Rational]:
    """Its breaks; and unless those are all, where it changes most under a Pareto tail of this index.

    `start` and `stop` are positive, and f is as seen moving outwards.
    """
    if isinstance(f, Ratio):
        return [x for part in (f.numerator, f.denominator) for x in changes_of(part, start, stop, index)]
    if isinstance(f, Piecewise):
        return list(f.breaks)
    found: list[Rational] = list(f.breakpoints)
    x = np.geomspace(start, stop, 2 + int(_PER_OCTAVE * np.log2(stop / start)))
    with suppress(InputError), np.errstate(all="ignore"):  # the envelope will say what is wrong
        changes = np.nan_to_num(np.abs(np.diff(f(x))) * (x[:-1] / start) ** -index, posinf=0.0).cumsum()
        if changes[-1] > 0:
            steps = np.unique(changes.searchsorted(np.array(_SHARES) * changes[-1]))
            found += [_halfway(f, float(x[i]), float(x[i + 1])) for i in steps]
    return found


def _halfway(f: Payoff, left: float, right: float) -> float:
    """Just short of where f has made half of its change between two points."""
    at_left, at_right = f(left), f(right)
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        value = f(middle)
        left, right = (middle, right) if abs(value - at_left) < abs(value - at_right) else (left, middle)
    return left * (1 - _SHORT)
