"""One bound, against one LP on a fixed grid and against the authors' annealing search."""

from __future__ import annotations

import warnings
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import lpbound as lb
from lpbound.core.envelope.interval import build as interval
from lpbound.core.envelope.sampled import build as sampled
from lpbound.core.polynomials.table import Table, tabulate
from tests.reference import load, problem_of
from validation.benchmark.measure import alone, report, require_sharp, timed

CASES = [case for case in load("convex") if "upper" in case and "lengths x" not in case["name"]]


def _integrated(payoff: Any, tail: lb.Tail) -> Table:
    return tabulate([payoff.beyond(tail.threshold)], 2)


def baseline(payoff: Any, tail: lb.Tail) -> float:
    """One CVXPY + HiGHS solve on a uniform grid of 10,000 points over [0, 100]."""
    import cvxpy as cp

    s, table = np.linspace(0, 100, 10_000), _integrated(payoff, tail)
    q = cp.Variable(len(s), nonneg=True)
    constraints = [] if tail.slope is None else [cp.sum(q) <= -tail.slope]
    for row, value in ((s**2 / 2, tail.mass), (s, tail.density)):
        if isinstance(value, tuple):
            constraints += [row @ q >= value[0], row @ q <= value[1]]
        elif value is not None:
            constraints.append(row @ q == value)
    return cp.Problem(cp.Maximize(table.at(s)[0] @ q), constraints).solve(solver="HIGHS")


def baseline_seconds() -> float:
    """The unit of cost: the time of the baseline on the first case."""
    return timed(partial(baseline, *problem_of(CASES[0])), 3)[0]


def annealing(payoff: Any, tail: lb.Tail) -> float:
    """`dual_annealing` on the paper's W, which is evaluated in plain floats so as not to slow it."""
    from scipy.optimize import dual_annealing

    table = _integrated(payoff, tail)
    starts, widths, pieces = (
        table.starts.tolist(),
        table.widths.tolist(),
        table.coefficients[:, 0, ::-1].tolist(),
    )
    nu, mu, sigma = -tail.slope, tail.density / -tail.slope, 2 * tail.mass / -tail.slope

    def h(s: float) -> float:
        i, total = bisect_right(starts, s) - 1, 0.0
        for c in pieces[i]:
            total = total * (s - starts[i]) / widths[i] + c
        return total

    def minus_w(point: Any) -> float:
        x = float(point[0])
        far = h((sigma - mu * x) / (mu - x))
        return -nu * ((sigma - mu**2) * h(x) + (mu - x) ** 2 * far) / (sigma - 2 * mu * x + x**2)

    return -dual_annealing(minus_w, [(0, mu * (1 - 1e-12))], rng=0).fun


def _side_by_side(cases: list[Any], methods: dict[str, Callable[..., Any]], repeats: int) -> dict[str, Any]:
    """Each method's seconds and relative error on each case. They take turns, so that drift hits all alike."""
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in methods}
    for case in cases:
        for name, method in methods.items():
            slow = method in (baseline, annealing)
            seconds, result = timed(partial(method, *problem_of(case)), 1 if slow else repeats)
            if not slow:
                require_sharp(result, case["upper"], floor=case["floor"])
            error = abs(getattr(result, "value", result) - case["upper"]) / max(
                abs(case["upper"]), case["floor"]
            )
            found[name].append((seconds, error))
    return {name: np.array(rows).T for name, rows in found.items()}


def _speeds(cases: list[Any], methods: dict[str, Callable[..., Any]]) -> None:
    """The first method is the peer."""
    for title, chosen in ((CASES[0]["name"], CASES[:1] * 15), (f"median of {len(cases)} cases", cases)):
        found = _side_by_side(chosen, methods, 5)
        peer = next(iter(found))
        for name, (seconds, errors) in found.items():
            detail = f"{1e3 * np.median(seconds):.3g} ms, relative error {np.median(errors):.0e}"
            ratio = np.median(found[peer][0] / seconds)
            report(
                f"{title}, {name}, × the speed of {peer}",
                ratio,
                detail=detail,
            )


def _one_bound() -> None:
    lb.upper_bound(*problem_of(CASES[0]))


def backends() -> None:
    ours = {name: partial(lb.upper_bound, backend=name) for name in ("cvxpy", "highs")}
    _speeds(CASES, {"the baseline": baseline, **ours})
    report("peak MB of one bound, imports included", alone(_one_bound)[1])


def closed_form() -> None:
    def covered(case: Any) -> bool:
        payoff, tail = problem_of(case)
        fixed = all(isinstance(value, float) for value in (tail.mass, tail.density, tail.slope))
        return (
            fixed and tail.density**2 < -1.999 * tail.mass * tail.slope and lb.two_point(payoff, tail).exact
        )

    _speeds(list(filter(covered, CASES)), {"annealing": annealing, "two_point": lb.two_point})


def payoffs() -> None:
    warnings.simplefilter("ignore", lb.SamplingWarning)  # some reference payoffs are constant on their tail

    def afresh(payoff: Any, tail: lb.Tail) -> lb.Bound:
        sampled.remembered.cache_clear()
        return lb.upper_bound(payoff, tail, prove=False)

    def proved(payoff: Any, tail: lb.Tail) -> lb.Bound:
        interval._checked_envelope.cache_clear()
        return lb.upper_bound(payoff, tail)

    methods = {"piecewise": lb.upper_bound, "callable": lambda payoff, tail: afresh(payoff.values, tail)}
    for title, cases in ((CASES[0]["name"], CASES[:1] * 15), (f"median of {len(CASES)} cases", CASES)):
        found = _side_by_side(cases, methods, 3)
        ratio, error = (
            np.median(found["callable"][0] / found["piecewise"][0]),
            np.median(found["callable"][1]),
        )
        report(f"{title} as a callable, × the time", ratio, detail=f"relative error {error:.0e}")

    payoff, tail = problem_of(CASES[0])
    piecewise = timed(partial(lb.upper_bound, payoff, tail), 21)[0]
    for text in ("exp(-0.5*x)", "1/(1 + exp(5 - x))", "exp(-x/10)*cos(2*x)"):
        (by_samples, sampled_bound), (by_proof, bound) = (
            timed(partial(run, text, tail)) for run in (afresh, proved)
        )
        require_sharp(bound)
        require_sharp(sampled_bound, bound.value, rtol=1e-8)
        report(f"{text} sampled, × the time", by_samples / piecewise)
        report(f"{text} proved, × the time", by_proof / piecewise)
    seconds, errors = _side_by_side(load("smooth"), {"": afresh}, 3)[""]
    detail = f"the slowest {seconds.max() / piecewise:.3g}, relative error {np.median(errors):.0e}"
    report("median of the reference waves, × the time", np.median(seconds) / piecewise, detail=detail)
