"""How often an upper bound from data, at 95% confidence, is at least the true value.

python -m validation.coverage [--samples 1000] [--methods exact kde pareto] [--data capped shapes ...]

The payoff is the probability between the true 99.5% and 99.9% quantiles, 0.004, and the threshold is the true
95% quantile. The Pareto fit starts at the 90% quantile, to have enough exceedances, and its bound is the upper end
of its two-sided interval. A refusal to answer counts as a miss. Every method sees the same seeded samples.

The exact method also sees values that were capped or converted, and a tail with a true index. The index matters
beyond the data, so there the payoff is the probability beyond the true 99.99% quantile.

A second table is on shapes that are not convex, and on how often the range of a quantile then misses in silence.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

import lpbound as lb

CONFIDENCE = 0.95
METHODS = ("exact", "kde", "pareto")
#: One knot in metres per second.
KNOT = 1852 / 3600


@dataclass(frozen=True)
class Population:
    """A distribution, how its draws are recorded, and what is asked of them."""

    dist: Any
    record: Callable[[Any], Any] = np.asarray
    sizes: tuple[int, ...] = (200, 2000)
    methods: tuple[str, ...] = METHODS
    #: The true tail index, where the bound is to assume it.
    index: float | None = None
    #: The payoff is the probability between these two quantiles.
    levels: tuple[float, float] = (0.995, 0.999)

    @property
    def payoff(self) -> lb.Payoff:
        low, high = self.dist.ppf(self.levels)
        return lb.interval(low, high) if math.isfinite(high) else lb.exceedance(low)

    @property
    def truth(self) -> float:
        return self.levels[1] - self.levels[0]


def mixed_precision(sample: Any) -> Any:
    """Every other value to the nearest half, and the rest to three decimals."""
    return np.where(np.arange(len(sample)) % 2, np.round(2 * sample) / 2, sample.round(3))


#: A population's place in this table is part of its seed, so add new ones at the end.
POPULATIONS = {
    "lognormal": Population(stats.lognorm(0.5)),
    "Pareto": Population(stats.pareto(2)),
    "gamma": Population(stats.gamma(2)),
    "rounded": Population(stats.lognorm(0.5), lambda x: x.round(1)),
    "capped": Population(
        stats.expon(scale=20), lambda x: np.minimum(x.round(), 110), sizes=(2000, 5000), methods=("exact",)
    ),
    "knots": Population(
        stats.weibull_min(2, scale=6),
        lambda x: (np.round(x / KNOT) * KNOT).round(1),
        sizes=(2000, 200_000),
        methods=("exact",),
    ),
    "mixed": Population(stats.lognorm(0.5), mixed_precision, sizes=(20_000,), methods=("exact",)),
    "index": Population(stats.pareto(2), methods=("exact",), index=2, levels=(0.9999, 1.0)),
}
CELLS = [
    (method, name, n)
    for method in METHODS
    for name, population in POPULATIONS.items()
    for n in population.sizes
    if method in population.methods
]


@dataclass(frozen=True)
class Outcome:
    """An upper bound, NaN for a refusal, and whether the true tail met every calibrated constraint."""

    upper: float
    constraints_hold: bool = False


def constraints_hold(tail: lb.Tail, dist: Any) -> bool:
    a, step = tail.threshold, 1e-6
    pairs = [(dist.sf(a), tail.mass)]
    levels = [moment.function.breakpoints[0] for moment in tail.moments]
    pairs += zip(dist.sf(levels), (moment.value for moment in tail.moments), strict=True)
    if tail.density is not None:
        slope = (dist.pdf(a + step) - dist.pdf(a - step)) / (2 * step)
        pairs += [(dist.pdf(a), tail.density), (slope, (tail.slope, None))]
    return all((low is None or low <= true) and (high is None or true <= high) for true, (low, high) in pairs)


def trial(method: str, sample: Any, seed: int, population: Population) -> Outcome:
    dist, payoff = population.dist, population.payoff
    try:
        if method == "pareto":
            return Outcome(lb.fit_pareto(sample, dist.ppf(0.9)).estimate(payoff, CONFIDENCE).high)
        tail = lb.Tail.from_data(sample, dist.ppf(0.95), CONFIDENCE, method, seed)
        assumed = tail if population.index is None else tail.with_moments(lb.TailIndex(population.index))
        bound = lb.upper_bound(payoff, assumed, rtol=1e-4, backend="highs")
        return Outcome(bound.value, constraints_hold(tail, dist))
    except lb.LpboundError:
        return Outcome(math.nan)


def cell(method: str, name: str, n: int, samples: int) -> bool:
    """Print one row of the table. False if the exact method is significantly under its level."""
    population = POPULATIONS[name]
    outcomes = []
    for seed in range(samples):
        rng = np.random.default_rng([list(POPULATIONS).index(name), n, seed])
        sample = population.record(population.dist.rvs(n, random_state=rng))
        outcomes.append(trial(method, sample, seed, population))
    uppers = np.array([outcome.upper for outcome in outcomes])
    covered = int(np.sum(uppers >= population.truth))
    held = sum(outcome.constraints_hold for outcome in outcomes)
    answered = uppers[~np.isnan(uppers)]
    ratio = np.median(answered) / population.truth if len(answered) else math.nan
    joint = "" if method == "pareto" else f"{held / samples:.1%}"
    print(
        f"| {method} | {name} | {n} | {samples} | {covered / samples:.1%} | {joint} "
        f"| {samples - len(answered)} | {ratio:.2f} |",
        flush=True,
    )
    # One-sided binomial test at 5%, shared among the cells.
    level = 0.05 / sum(each == "exact" for each, _, _ in CELLS)
    return method != "exact" or bool(stats.binom.cdf(min(covered, held), samples, CONFIDENCE) >= level)


@dataclass(frozen=True)
class Mixture:
    """An exponential of mean 3 from 100 on, and with the probability `share` a second distribution."""

    share: float
    second: Any
    first = stats.expon(100, 3)

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        first, second = (dist.rvs(size, random_state=random_state) for dist in (self.first, self.second))
        return np.where(random_state.random(size) < self.share, second, first)

    def ppf(self, level: float) -> float:
        def short_of_level(x: float) -> float:
            return float((1 - self.share) * self.first.cdf(x) + self.share * self.second.cdf(x) - level)

        return float(optimize.brentq(short_of_level, 100, 1000))


#: Each with whether it is convex from where its outer tenth begins. Its place is part of its seed.
SHAPES = {
    "second mode, near": (Mixture(0.03, stats.norm(120, 2)), False),
    "second mode, far": (Mixture(0.02, stats.norm(170, 5)), False),
    "plateau, far": (Mixture(0.03, stats.uniform(150, 50)), False),
    "uniform": (stats.uniform(), False),
    "lognormal": (stats.lognorm(0.5), True),
    "Pareto": (stats.pareto(2), True),
    "normal": (stats.norm(), True),
    "triangle": (stats.triang(0), True),
}
SHAPE_SIZES, LEVEL = (500, 2000), 0.99
#: Over all the rows of a kind: the most silent misses where the shape is false, and warnings where it is true.
MOST_SILENT, MOST_FALSE_ALARMS = 0.1, 0.02


def shape_trial(sample: Any, truth: float) -> tuple[bool, bool]:
    """From the default threshold: whether the range misses the true quantile, and whether there is a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = lb.quantile_bounds(LEVEL, lb.Tail.from_data(sample, levels=LEVEL), rtol=1e-4)
    return not found.lower <= truth <= found.upper, bool(caught)


def shape_cell(name: str, n: int, samples: int) -> float:
    """Print one row of the second table. Returns its share of silent misses, or if it is convex, of warnings."""
    dist, is_convex = SHAPES[name]
    generators = (np.random.default_rng([100 + list(SHAPES).index(name), n, seed]) for seed in range(samples))
    truth = dist.ppf(LEVEL)
    missed, warned = np.array([shape_trial(dist.rvs(n, random_state=rng), truth) for rng in generators]).T
    silent = missed & ~warned
    kind = "yes" if is_convex else "no"
    print(
        f"| {name} | {kind} | {n} | {samples} | {missed.sum()} | {warned.sum()} | {silent.sum()} |",
        flush=True,
    )
    return float((warned if is_convex else silent).mean())


def shape_table(samples: int) -> list[str]:
    """Print it, and return what fails."""
    print("\n| data | convex | n | samples | range misses | warned | silent misses |\n" + "|---" * 7 + "|")
    shares = [(SHAPES[name][1], shape_cell(name, n, samples)) for name in SHAPES for n in SHAPE_SIZES]
    failures = []
    for is_convex, most, what in (
        (False, MOST_SILENT, "silent misses"),
        (True, MOST_FALSE_ALARMS, "false alarms"),
    ):
        overall = np.mean([share for convex, share in shares if convex == is_convex])
        print(f"Overall, {what}: {overall:.1%}")
        if overall > most:
            failures.append(f"more than {most:.0%} {what}")
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--samples", type=int, default=1000, help="samples in each cell")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument(
        "--data", nargs="+", choices=[*POPULATIONS, "shapes"], default=[*POPULATIONS, "shapes"]
    )
    parser.add_argument(
        "--shape-samples", type=int, default=200, help="samples in each cell of the second table"
    )
    options = parser.parse_args()
    print(
        "| method | data | n | samples | bound covers | constraints hold | refused | median bound / truth |"
    )
    print("|---" * 8 + "|", flush=True)
    cells = [
        (method, name, n) for method, name, n in CELLS if method in options.methods and name in options.data
    ]
    with warnings.catch_warnings(action="ignore", category=lb.LpboundWarning):
        under = [where for where in cells if not cell(*where, options.samples)]
    failures = [f"{where} is significantly under {CONFIDENCE:.0%}" for where in under]
    if "exact" in options.methods and "shapes" in options.data:
        failures += shape_table(options.shape_samples)
    for failure in failures:
        print(f"FAIL: {failure}")
    return int(bool(failures))


if __name__ == "__main__":
    raise SystemExit(main())
