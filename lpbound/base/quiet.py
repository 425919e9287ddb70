"""Calling other libraries without their warnings, in ways that are safe in threads.

`warnings.catch_warnings` is not. It puts back all the filters that it found, so of two threads that overlap in it,
the later one leaves the earlier one's filters in force for good.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def ignoring_warnings_of(package: str) -> Iterator[None]:
    """Add one filter for the warnings of a package, and afterwards take out that filter alone."""
    # `filterwarnings` would merge equal filters, and one thread would then take out another's.
    filters: Any = warnings.filters
    entry = ("ignore", None, Warning, re.compile(rf"{package}(\.|$)"), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the program has reset its filters
            filters.remove(entry)


def solve_quietly(problem: Any, solver: str, settings: dict[str, Any]) -> None:
    """As CVXPY's `problem.solve`, without the warning of an inaccurate solution, which it lays on its caller.

    The steps that issue no warning are not all public. If a release of CVXPY lacks them, `solve` does the job.
    """
    data, chain, inverse_data = problem.get_problem_data(solver, solver_opts=dict(settings))
    try:
        result = chain.solve_via_data(problem, data, False, False, dict(settings))
        problem.unpack(chain.invert(result, inverse_data))
    except (AttributeError, TypeError):
        problem.solve(solver=solver, **settings)
