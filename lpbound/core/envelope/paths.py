"""The steps by which a payoff is computed: a formula's own, or those that a callable is seen to take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.core.payoffs.formula import Formula, evaluate
from lpbound.core.payoffs.payoff import Function, Payoff
from lpbound.core.payoffs.standin import Trace, followable, trace

# A callable is followed down this many of its paths, and no further once they have so many steps in all.
_MOST_PATHS = 32
_MOST_STEPS = 600


class Paths(NamedTuple):
    traces: tuple[Trace, ...]
    #: Whether every point takes one of them, and each was followed to its end.
    complete: bool


def find_paths(f: Payoff, x: Floats) -> Paths:
    """The paths that f takes at the points x, from left to right."""
    if isinstance(f, Formula):
        only = Trace(steps=f.program, branches=(), result=len(f.program) - 1)
        return Paths(traces=(only,), complete=True)
    if not isinstance(f, Function):
        return Paths(traces=(), complete=False)
    followed = followable(f.f)
    traces: list[Trace] = []
    while x.size and len(traces) < _MOST_PATHS and sum(len(path.steps) for path in traces) < _MOST_STEPS:
        traces.append(trace(followed, float(x[0]), f.direction))
        x = x[1:][~takes(traces[-1], x[1:])]
    complete = x.size == 0 and all(path.result is not None for path in traces)
    return Paths(traces=tuple(traces), complete=complete)


def takes(path: Trace, x: Floats) -> NDArray[np.bool_]:
    """At which points every comparison comes out as it did on the path."""
    taken = np.ones(x.shape, dtype=bool)
    if path.branches:
        results = evaluate(path.steps, x)
        for position, outcome in path.branches:
            taken &= (results[position] == 1) == outcome
    return taken
