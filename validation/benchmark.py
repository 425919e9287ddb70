"""Speed and memory of the solvers, as ratios within one run: python -m validation.benchmark"""

from __future__ import annotations

import json
import math
import platform
import resource
import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.optimize import dual_annealing

import lpbound as lb
from lpbound.envelope.table import tabulate

CASES = json.loads((Path(__file__).parents[1] / "tests/cases/convex.json").read_text())
BACKENDS = ("cvxpy", "highs")


def timed(run: Callable[[], Any], repeats: int = 7) -> tuple[float, Any]:
    """The median processor time of `run`, and its result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = run()
        times.append(time.process_time() - start)
    return statistics.median(times), result


def problem(case: dict[str, Any]) -> tuple[Any, lb.Tail]:
    return lb.piecewise(**case["payoff"]), lb.Tail(**case["tail"])


def baseline(payoff: Any, tail: lb.Tail) -> float:
    """One CVXPY + HiGHS solve on a uniform grid of 10,000 points over [0, 100]."""
    s = np.linspace(0, 100, 10_000)
    table = tabulate([payoff.spline(tail.threshold)], 2, tail.threshold, math.inf, 1.0, 1.0)
    q = cp.Variable(len(s), nonneg=True)
    constraints = [] if tail.slope is None else [cp.sum(q) <= -tail.slope]
    for row, value in ((s**2 / 2, tail.mass), (s, tail.density)):
        if isinstance(value, tuple):
            constraints += [row @ q >= value[0], row @ q <= value[1]]
        elif value is not None:
            constraints.append(row @ q == value)
    return cp.Problem(cp.Maximize(table.values(*table.locate(s))[0] @ q), constraints).solve(solver="HIGHS")


def against_baseline() -> None:
    case = CASES[0]
    payoff, tail = problem(case)
    ours = {name: timed(partial(lb.upper_bound, payoff, tail, backend=name), 21) for name in BACKENDS}
    print(
        f"peak memory, imports included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )
    slow, value = timed(partial(baseline, payoff, tail))
    print(
        f"{case['name']}: baseline {slow * 1e3:.0f} ms, relative error {abs(value / case['upper'] - 1):.0e}"
    )
    for name, (seconds, bound) in ours.items():
        error = abs(bound.value / case["upper"] - 1)
        print(
            f"  {name}: {seconds * 1e3:.1f} ms, {slow / seconds:.0f} × the baseline, relative error {error:.0e}"
        )
    for label, other in (("formula", "1/(1 + exp(5 - x))"), ("callable", lambda x: (x > 4) & (x < 5))):
        seconds, _ = timed(partial(lb.upper_bound, other, tail))
        print(f"  a {label}: {seconds / ours['cvxpy'][0]:.1f} × the time of the piecewise payoff")

    ratios: dict[str, list[float]] = {name: [] for name in BACKENDS}
    unscaled = [case for case in CASES if "upper" in case and "lengths x" not in case["name"]]
    for case in unscaled:
        slow, _ = timed(partial(baseline, *problem(case)), 1)
        for name in BACKENDS:
            ratios[name].append(slow / timed(partial(lb.upper_bound, *problem(case), backend=name), 3)[0])
    for name in BACKENDS:
        print(
            f"median over {len(unscaled)} cases, {name}: {statistics.median(ratios[name]):.0f} × the baseline"
        )


def closed_form() -> None:
    payoff, tail = problem(CASES[0])
    low, high = (b - tail.threshold for b in payoff.breakpoints)
    nu, mu, sigma = -tail.slope, tail.density / -tail.slope, 2 * tail.mass / -tail.slope

    def twice_integrated(s: float) -> float:
        return max(s - low, 0) ** 2 / 2 if s < high else (high - low) * (s - (low + high) / 2)

    def minus_w(point: Any) -> float:
        x = float(point[0])
        far = twice_integrated((sigma - mu * x) / (mu - x))
        return (
            -nu * ((sigma - mu**2) * twice_integrated(x) + (mu - x) ** 2 * far) / (sigma - 2 * mu * x + x**2)
        )

    slow, annealed = timed(partial(dual_annealing, minus_w, [(0, mu * (1 - 1e-12))], rng=0))
    fast, found = timed(partial(lb.two_point, payoff, tail), 21)
    errors = [abs(value / CASES[0]["upper"] - 1) for value in (found.value, -annealed.fun)]
    print(
        f"two_point: {slow / fast:.0f} × the annealing search; relative errors {errors[0]:.0e} and {errors[1]:.0e}"
    )


def sweeps() -> None:
    payoff, tail = problem(CASES[0])
    slow, _ = timed(partial(baseline, payoff, tail))
    rates = []
    for count, workers in ((1000, 1), (5000, 2)):
        payoffs = [lb.interval(low, low + 1) for low in np.linspace(3.5, 6, count)]
        start = time.perf_counter()
        lb.sweep(payoffs, tail, workers=workers, progress=False)
        rates.append(count / (time.perf_counter() - start))
    print(f"sweep: {slow * rates[0]:.0f} × the baseline a bound; two cores {rates[1] / rates[0]:.2f} × one")


def growth() -> None:
    def constrained(count: int) -> lb.Bound:
        levels = np.linspace(0.03, 6, count)
        facts = [lb.Moment(lb.exceedance(x), (0.98 * math.exp(-x), 1.02 * math.exp(-x))) for x in levels]
        return lb.upper_bound(lb.interval(4.5, 7), lb.Tail(0, 1, 1, -1, moments=facts))

    (few, _), (many, bound) = (timed(partial(constrained, count), 3) for count in (20, 200))
    print(
        f"200 constraints against 20: {many / few:.1f} × the time ({many:.2f} s), converged={bound.converged}"
    )

    costs = []
    for count in (1000, 10_000):
        comb = lb.piecewise(np.linspace(0.1, 12, count), np.random.default_rng(0).random((count, 1)))
        run = partial(lb.upper_bound, comb, lb.Tail(0, 1, 1, -1))
        seconds, bound = timed(run, 3)
        tracemalloc.start()
        run()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    times, memory = np.divide(costs[1], costs[0])
    print(
        f"10,000 pieces against 1,000: {times:.1f} × the time, {memory:.1f} × the memory, converged={bound.converged}"
    )


if __name__ == "__main__":
    print(f"{platform.machine()}, Python {platform.python_version()}, CVXPY {cp.__version__}")
    against_baseline()
    closed_form()
    sweeps()
    growth()
