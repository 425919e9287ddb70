"""How often an upper bound from data, at 95% confidence, is at least the true value.

python -m validation.coverage [--samples 1000] [--methods exact kde pareto]

The payoff is the probability between the true 99.5% and 99.9% quantiles, 0.004, and the threshold is the true
95% quantile. The Pareto fit starts at the 90% quantile, to have enough exceedances, and its bound is the upper end
of its two-sided interval. A refusal to answer counts as a miss. Every method sees the same seeded samples.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import lpbound as lb

CONFIDENCE = 0.95
TRUTH = 0.004
SIZES = (200, 2000)
#: Each distribution with the number of decimals that its samples are rounded to.
POPULATIONS = {
    "lognormal": (stats.lognorm(0.5), None),
    "Pareto": (stats.pareto(2), None),
    "gamma": (stats.gamma(2), None),
    "rounded": (stats.lognorm(0.5), 1),
}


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


def trial(method: str, sample: Any, seed: int, dist: Any, threshold: float, payoff: lb.Payoff) -> Outcome:
    try:
        if method == "pareto":
            return Outcome(lb.fit_pareto(sample, dist.ppf(0.9)).estimate(payoff, CONFIDENCE).high)
        tail = lb.Tail.from_data(sample, threshold, CONFIDENCE, method, seed)
        bound = lb.upper_bound(payoff, tail, rtol=1e-4, backend="highs")
        return Outcome(bound.value, constraints_hold(tail, dist))
    except lb.LpboundError:
        return Outcome(math.nan)


def cell(method: str, population: str, n: int, samples: int) -> bool:
    """Print one row of the table. False if the exact method is significantly under its level."""
    dist, decimals = POPULATIONS[population]
    threshold, payoff = dist.ppf(0.95), lb.interval(*dist.ppf([0.995, 0.999]))
    outcomes = []
    for seed in range(samples):
        sample = dist.rvs(
            n, random_state=np.random.default_rng([list(POPULATIONS).index(population), n, seed])
        )
        sample = sample if decimals is None else sample.round(decimals)
        outcomes.append(trial(method, sample, seed, dist, threshold, payoff))
    uppers = np.array([outcome.upper for outcome in outcomes])
    covered, held = int(np.sum(uppers >= TRUTH)), sum(outcome.constraints_hold for outcome in outcomes)
    answered = uppers[~np.isnan(uppers)]
    ratio = np.median(answered) / TRUTH if len(answered) else math.nan
    joint = "" if method == "pareto" else f"{held / samples:.1%}"
    print(
        f"| {method} | {population} | {n} | {samples} | {covered / samples:.1%} | {joint} "
        f"| {samples - len(answered)} | {ratio:.2f} |",
        flush=True,
    )
    # One-sided binomial test at 5%, shared among the cells.
    level = 0.05 / (len(POPULATIONS) * len(SIZES))
    return method != "exact" or bool(stats.binom.cdf(min(covered, held), samples, CONFIDENCE) >= level)


def main() -> int:
    methods = ("exact", "kde", "pareto")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--samples", type=int, default=1000, help="samples in each cell")
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    options = parser.parse_args()
    print(
        "| method | data | n | samples | bound covers | constraints hold | refused | median bound / truth |"
    )
    print("|---" * 8 + "|", flush=True)
    cells = [
        (method, population, n) for method in options.methods for n in SIZES for population in POPULATIONS
    ]
    failed = [where for where in cells if not cell(*where, options.samples)]
    for where in failed:
        print(f"FAIL: {where} is significantly under {CONFIDENCE:.0%}")
    return int(bool(failed))


if __name__ == "__main__":
    raise SystemExit(main())
