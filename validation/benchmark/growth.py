"""How time and memory grow: with pieces, with constraints, and with the length of a sweep."""

from __future__ import annotations

import math
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import lpbound as lb
from lpbound.wording.levels import LOOSE_STEPS
from tests.reference import exponential_within, kolmogorov_band, most_in_band, problem_of
from validation.benchmark.measure import alone, report, require, require_sharp, timed
from validation.benchmark.solvers import CASES, baseline, baseline_seconds


def _with_limits(count: int) -> lb.Tail:
    """The exponential tail, with so many of its exceedance probabilities known to 2%."""
    return lb.Tail(0, 1, 1, -1, moments=exponential_within(0.02, np.linspace(0.03, 6, count)))


def _constrained(count: int) -> lb.Bound:
    return lb.upper_bound(lb.interval(4.5, 7), _with_limits(count))


def _is_converged(count: int) -> bool:
    return _constrained(count).converged


def many_limits() -> None:
    """The baseline is timed before and after each, so that drift hits both alike."""
    limits = lb.Tail(0, 1, moments=exponential_within(0.05, np.linspace(0.01, 10, 1500)))
    sample, excess = np.random.default_rng(0).exponential(size=1900), lb.layer(3, 17)
    problems = {
        "1,500 limits": (lb.layer(8, 5), limits, 0.000438750, 2e-6),
        "a band round 1,900 observations": (
            excess,
            kolmogorov_band(sample),
            most_in_band(excess, sample),
            2e-9,
        ),
    }
    for name, (payoff, facts, reference, rtol) in problems.items():
        before = baseline_seconds()
        seconds, bound = timed(partial(lb.upper_bound, payoff, facts), 3)
        require_sharp(bound, reference, rtol=rtol)
        report(
            f"{name}, in baselines", 2 * seconds / (before + baseline_seconds()), detail=f"{seconds:.2g} s"
        )


def proofs() -> None:
    normal = [lb.Moment(f"x^{j}", 0 if j % 2 else math.prod(range(1, j, 2))) for j in range(1, 31)]
    finding, bound = timed(partial(lb.upper_bound, "x >= 2.75", lb.Family(normal)), 1)
    require_sharp(bound)
    with tempfile.TemporaryDirectory() as folder:
        lb.save_certificate(path := Path(folder, "proof.json"), bound)
        loading, _ = timed(partial(lb.load_certificate, path), 1)
    report("loading a proof of 30 moments, × the time of finding it", loading / finding)


def quantiles() -> None:
    tails = {
        "mean and variance": lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1), lb.Moment("x^2", 2)]),
        "a convex tail with a mean": lb.Tail(0, 1, 1, -1, moments=[lb.Moment("x", 1)]),
        "a tail from data": lb.Tail.from_data(lb.example_sample()),
        "74 constraints": _with_limits(74),
    }
    for name, tail in tails.items():
        seconds, found = timed(partial(lb.quantile_bounds, 0.99, tail), 5)
        one, bound = timed(partial(lb.upper_bound, lb.exceedance(found.upper), tail))
        require(all(proof.verify() for proof in found.certificates.values()), name)
        require(LOOSE_STEPS not in found.notes and bound.converged and bound.witness <= 0.01, name)
        report(f"both ends of the 99% quantile, {name}, × one bound", seconds / one)


def sizes() -> None:
    for few, many in ((20, 200), (150, 1500)):
        (short, first), (long, second) = (timed(partial(_constrained, count), 1) for count in (few, many))
        require_sharp(first)
        require_sharp(second)
        report(f"{many:,} constraints against {few}, × the time", long / short)
    converged, peak = alone(_is_converged, 2000)
    require(converged, "2,000 constraints")
    report("peak MB with 2,000 constraints", peak)
    costs = []
    for count in (1000, 10_000):
        comb = lb.piecewise(np.linspace(0.1, 12, count), np.random.default_rng(0).random((count, 1)))
        run = partial(lb.upper_bound, comb, lb.Tail(0, 1, 1, -1))
        seconds, bound = timed(run, 3)
        require_sharp(bound)
        tracemalloc.start()
        run()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    for name, ratio in zip(("time", "memory"), np.divide(costs[1], costs[0]), strict=True):
        report(f"10,000 pieces against 1,000, × the {name}", ratio)


def _intervals(count: int, workers: int = 1) -> float:
    """The seconds by the clock that a streamed sweep of intervals takes."""
    payoffs = (lb.interval(low, low + 1) for low in (3.5 + 2.5 * i / count for i in range(count)))
    start = time.perf_counter()
    rows = lb.iter_sweep(payoffs, problem_of(CASES[0])[1], workers=workers, progress=False)
    require(sum(row.converged for row in rows) == count, "a bound of the sweep")
    return time.perf_counter() - start


def sweeps() -> None:
    payoff, tail = problem_of(CASES[0])
    steps, from_data = np.linspace(0, 1, 1000), lb.Tail.from_data(lb.example_sample())
    families = {
        "intervals": ([lb.interval(3.5 + 2.5 * u, 4.5 + 2.5 * u) for u in steps], [tail]),
        "layers": ([lb.layer(3.1 + 2 * u, 1) for u in steps], [tail]),
        "thresholds": ([payoff], [lb.Tail(3 + u / 2, tail.mass, tail.density, tail.slope) for u in steps]),
        "layers on a tail from data": ([lb.layer(10 + 90 * u, 50) for u in steps], [from_data]),
    }
    for name, (payoffs, tails) in families.items():
        slow = timed(partial(baseline, payoff, tail))[0]
        seconds, rows = timed(partial(lb.sweep, payoffs, tails, progress=False), 3)
        pairs = [(h, t) for h in payoffs for t in tails]
        error = max(abs(rows[i].value / lb.upper_bound(*pairs[i]).value - 1) for i in range(10, 1000, 20))
        require(error < 1e-8 and all(row.converged for row in rows), f"the sweep of {name}")
        detail = f"within {error:.0e} of single solves"
        report(
            f"sweep of 1,000 {name}, per bound, × the baseline",
            1000 * slow / seconds,
            detail=detail,
        )
    (_, short), (one, long) = (alone(_intervals, count) for count in (10_000, 100_000))
    report("peak memory of 100,000 bounds, × that of 10,000", long / short, detail=f"{long:.0f} MB")
    report("100,000 bounds on two cores, × the speed of one", one / _intervals(100_000, 2))
