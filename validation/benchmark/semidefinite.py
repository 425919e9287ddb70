"""Bounds over the whole line, beside the usual semidefinite program."""

from __future__ import annotations

from functools import partial
from typing import Any

import lpbound as lb
from tests.reference import classical, named
from validation.benchmark.measure import report, require_sharp, timed

# Both reference cases ask for the probability beyond this point.
_POINT = 2.75


def _sum_of_squares(degree: int) -> list[Any]:
    """The coefficients of a polynomial of this even degree that is nowhere negative."""
    import cvxpy as cp

    size = degree // 2 + 1
    gram = cp.Variable((size, size), PSD=True)
    return [sum(gram[i, k - i] for i in range(size) if 0 <= k - i < size) for k in range(degree + 1)]


def semidefinite(moments: list[float]) -> float:
    """The least E p(X) over polynomials p ≥ 0 with p − 1 = s + (x − point) t, for sums of squares s and t."""
    import cvxpy as cp

    degree = len(moments) - 1
    p, s = _sum_of_squares(degree), _sum_of_squares(degree)
    t = [*_sum_of_squares(degree - 2), 0, 0]
    times_x = [0, *t]
    matching = [p[k] - (k == 0) == s[k] + times_x[k] - _POINT * t[k] for k in range(degree + 1)]
    expectation = sum(moment * coefficient for moment, coefficient in zip(moments, p, strict=True))
    return cp.Problem(cp.Minimize(expectation), matching).solve(solver="CLARABEL")


def whole_line() -> None:
    for name in ("Cantelli", "10 normal moments"):
        case = named("whole-line", name)
        moments = [1, *(value for _, value in case["family"]["moments"])]
        methods = {"the semidefinite program": partial(semidefinite, moments)}
        for backend in ("cvxpy", "highs"):
            methods[backend] = partial(lb.upper_bound, *classical(case), backend=backend)
        found = {method: timed(run) for method, run in methods.items()}
        peer, _ = found["the semidefinite program"]
        for method, (seconds, result) in found.items():
            if method != "the semidefinite program":
                require_sharp(result, case["upper"])
            error = getattr(result, "value", result) / case["upper"] - 1
            detail = f"{1e3 * seconds:.3g} ms, relative error {error:+.0e}"
            report(
                f"{name}, {method}, × the speed of the semidefinite program", peer / seconds, detail=detail
            )
