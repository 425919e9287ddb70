"""Column generation: solve the LP on a few lengths, add those at which the residual peaks above zero, and repeat."""

from __future__ import annotations

from validation.oracle.arithmetic import Real, mp
from validation.oracle.pricing import candidates
from validation.oracle.problem import MASS_ROW, Json, Problem, problem_of
from validation.oracle.simplex import Simplex

# A lower bound is minus the upper bound on minus the payoff.
SIGNS = {"upper": 1, "lower": -1}
# The search ends at this gap, relative to the value: far under the rounding of a float.
RELATIVE_GAP = Real("1e-20")
# The gap allowed where the value is zero. It is as far under the rounding of the least value in the cases, 1e-15.
ABSOLUTE_GAP = Real("1e-35")
# A search that needs more rounds is taken to have stalled.
MOST_ROUNDS = 500
# The endpoint that tests for a tie, as a multiple of the longest length in use. If mass must escape, the endpoint
# lowers the bound by a share like 1/FAR or its square, which is well above the gap.
FAR = 10**6


def extreme(case: Json, sense: str) -> Real | None:
    """The supremum ("upper") or the infimum ("lower") of a case's payoff, or None if no tail fits."""
    lp = maximise(problem_of(case, SIGNS[sense]))
    return SIGNS[sense] * lp.value() if lp.is_feasible() else None


def escaped_mass(case: Json) -> Real:
    """The probability that escapes to infinity in the upper bound of a feasible case.

    It is zero in a tie, where the LP lets mass escape but a tail with an endpoint does as well.
    """
    problem = problem_of(case, SIGNS["upper"])
    lp = maximise(problem)
    support = lp.support()
    escaped = mp.fsum(
        amount * column.entries[MASS_ROW] for column, amount in support if column.length == mp.inf
    )
    if escaped == 0:
        return escaped
    longest = max(
        [problem.cells[-1].low, *(column.length for column, _ in support if column.length < mp.inf)]
    )
    endpoint = case["tail"]["threshold"] + FAR * (longest or 1)
    without_escape = extreme(case | {"tail": case["tail"] | {"endpoint": endpoint}}, "upper")
    tie = without_escape is not None and lp.value() - without_escape <= 2 * allowed_gap(lp.value())
    return Real(0) if tie else escaped


def maximise(problem: Problem) -> Simplex:
    """The solved LP, once no further column would raise its value by more than the gap allowed."""
    lp = Simplex([row.limits for row in problem.rows])
    for cell, ends in enumerate(problem.cells):
        for length in ends:
            lp.add(problem.column(cell, length))
    for _ in range(MOST_ROUNDS):
        lp.solve()
        dual = lp.dual()
        columns = candidates(problem, dual)
        gains = [column.objective - mp.fdot(dual, column.entries) for column in columns]
        if is_optimal(lp, max(gains, default=Real(0))):
            return lp
        for column, gain in zip(columns, gains, strict=True):
            if gain > 0:
                lp.add(column)
    raise ArithmeticError(f"the gap did not close in {MOST_ROUNDS} rounds")


def is_optimal(lp: Simplex, greatest_gain: Real) -> bool:
    """No Q beats the LP by more than max(r/w) · ∫ w dQ.

    The LP's own ∫ w dQ, plus 1 in case it is zero, stands in for that of the best Q. So the gap is an estimate.
    """
    total_weight = 1 + mp.fsum(amount for _, amount in lp.support())
    return bool(greatest_gain * total_weight <= allowed_gap(lp.value()))


def allowed_gap(value: Real) -> Real:
    return RELATIVE_GAP * abs(value) + ABSOLUTE_GAP
