"""Ordinary problems with formulas as payoffs and as moments: what they cost, and how many stay unconverged.

Each takes its facts from a random distribution, whose own expectation the bound must not pass. Costs are in units of
the benchmark's baseline.
"""

from __future__ import annotations

import argparse
import math
import random
import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.integrate import quad

import lpbound as lb
from validation.benchmark.solvers import baseline_seconds

TAILS = ("any", "decreasing", "convex", 3)
FAMILIES = ("any", "unimodal", "symmetric", "symmetric unimodal", "integer")
SOLVE = {"upper": lb.upper_bound, "lower": lb.lower_bound}

# Formulas are in z, which is x in the problem's unit. The numbers a, b and p are drawn for each.
PAYOFFS = (
    "{z} > {a}",
    "{a} < {z} <= {a} + {b}",
    "min(max({z} - {a}, 0), {b})",
    "max({z} - {a}, 0)",
    "max({z} - {a}, 0)^{p}",
    "abs({z})^{p}",
    "exp(-{z}/{b})",
    "1 - exp(-max({z}, 0)/{b})",
    "exp({z}/(4*{b}))",
    "exp(-({z} - {a})^2/{b})",
    "logistic(({z} - {a})*{b})",
    "normcdf(({z} - {a})/{b})",
    "tanh({z}/{b})",
    "atan({z} - {a})",
    "1/(1 + ({z}/{b})^2)",
    "log(1 + exp({z} - {a}))",
    "sqrt(1 + {z}^2)",
    "log(1 + {z}^2)",
    "exp(-abs({z})/{b})*cos({z})",
    "min(exp({z}), {a} + 2)",
)
PAYOFFS_FROM_ZERO = (
    "sqrt({z})",
    "log(1 + {z})",
    "{z}*log({z})",
    "exp(-{b}/{z})",
    "2*normcdf(-{b}/{z})",
    "{z}/({z} + {b})",
    "{z}*exp(-{z}/{b})",
    "max(log(1 + {z}) - 1, 0)",
    "1 - (1 + {z}/50)^-50",
    "min(sqrt({z}), {b})",
)
MOMENTS = (
    "{z}^4",
    "abs({z})",
    "abs({z})^{p}",
    "exp({z}/{b})",
    "cosh({z}/{b})",
    "log(1 + {z}^2)",
    "tanh({z})",
)
MOMENTS_FROM_ZERO = ("sqrt({z})", "log(1 + {z})", "log(1 + {z})^2", "exp(-{z})", "{z}^{p}", "1/(1 + {z})")

# The share by which the true expectation, from quadrature, may pass a bound.
QUADRATURE = 1e-8


@dataclass(frozen=True)
class Truth:
    """A mixture of ramps of one order from an origin, with lengths that are negative to its left."""

    origin: float
    order: int
    lengths: list[float]
    masses: list[float]

    def expect(self, formula: str) -> float:
        f = lb.expression(formula)
        return math.fsum(
            mass * self._under_ramp(f, s) for s, mass in zip(self.lengths, self.masses, strict=True)
        )

    def _under_ramp(self, f: lb.Payoff, length: float) -> float:
        k = self.order
        if k == 0:
            return float(f(self.origin + length))

        def integrand(share: float) -> float:
            return float(f(self.origin + share * length)) * k * (1 - share) ** (k - 1)

        kinks = [share for b in f.breakpoints if 0 < (share := (b - self.origin) / length) < 1]
        return float(
            quad(integrand, 0, 1, points=kinks or None, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[
                0
            ]
        )


class Case(NamedTuple):
    payoff: str
    facts: Any
    sense: str
    truth: float


def random_case(seed: int) -> Case:
    rng = random.Random(seed)
    shape = (*TAILS, *FAMILIES)[seed % (len(TAILS) + len(FAMILIES))]
    is_tail = seed % (len(TAILS) + len(FAMILIES)) < len(TAILS)
    unit = 1.0 if shape == "integer" else rng.choice([1.0, 1.0, 1.0, 1.0, 0.01, 1000.0, 1e6])
    truth, make, from_zero = (_random_tail if is_tail else _random_family)(rng, shape, unit)

    def drawn(formula: str) -> str:
        a, b, p = rng.randint(2, 24) / 4, rng.randint(4, 16) / 4, rng.choice([0.5, 0.8, 1.25, 1.5, 2.5, 3.3])
        return formula.format(z="x" if unit == 1 else f"(x/{unit:g})", a=a, b=b, p=p)

    powers = rng.choice([[], ["{z}"], ["{z}"], ["{z}", "{z}^2"], ["{z}", "{z}^2"]])
    # No moment may restate the shape or the mean, which its rounded value would contradict.
    restated = ["abs({z})"] if from_zero else []
    if "symmetric" in str(shape):
        powers, restated = powers[1:], [*restated, "tanh({z})"]
    pool = [formula for formula in MOMENTS + MOMENTS_FROM_ZERO * from_zero if formula not in restated]
    others = rng.sample(pool, rng.choice([0, 1, 1, 2]) or int(not powers))
    moments = []
    for formula in map(drawn, [*powers, *others]):
        value = truth.expect(formula)
        low, high = value - abs(value) / 20, value + abs(value) / 20
        moments.append(lb.Moment(formula, rng.choice([value, value, (low, high), (None, high)])))
    payoff = drawn(rng.choice(PAYOFFS + PAYOFFS_FROM_ZERO * from_zero))
    return Case(payoff, make(moments=moments), rng.choice(list(SOLVE)), truth.expect(payoff))


def _random_masses(rng: random.Random, lengths: list[float], total: float) -> list[float]:
    weights = [rng.uniform(0.2, 1) / (1 + s * s) for s in lengths]
    return [total * weight / sum(weights) for weight in weights]


def _random_tail(rng: random.Random, shape: Any, unit: float) -> tuple[Truth, Any, bool]:
    """The distribution, the facts but for their moments, and whether X is never negative."""
    k, threshold, mass = TAILS.index(shape), rng.choice([0, 0, 1, 2.5]) * unit, rng.choice([1.0, 0.1])
    lengths = [rng.uniform(0.4, 1) * (j + 1) * (k + 1) for j in range(6)]
    masses = _random_masses(rng, lengths, mass)
    truth = Truth(threshold, k, [s * unit for s in lengths], masses)
    known: dict[str, Any] = {"shape": shape}
    ramps = list(zip(truth.lengths, masses, strict=True))
    if k >= 1 and rng.random() < 0.7:
        known["density"] = sum(k * m / s for s, m in ramps)
    if k >= 2 and rng.random() < 0.7:
        known["slope"] = -1.1 * sum(k * (k - 1) * m / s**2 for s, m in ramps)
    if rng.random() < 0.3:
        known["endpoint"] = threshold + math.ceil(max(lengths) * 1.5) * unit
    return truth, partial(lb.Tail, threshold, mass, **known), True


def _random_family(rng: random.Random, shape: str, unit: float) -> tuple[Truth, Any, bool]:
    """As `_random_tail`."""
    symmetric, integer = "symmetric" in shape, shape == "integer"
    support = rng.choice([(None, None), (-12, 12), (0, 20), *[(0, None)] * (0 if symmetric else 2)])
    center = (10 if symmetric else 2) if support[0] == 0 else rng.choice([0, 1])
    right = [float(j + 1) if integer else rng.uniform(0.4, 1) * (j + 1) for j in range(6)]
    left = [-1.0, 0.0] if integer else [-rng.uniform(0.1, 0.9) * j for j in (1, 2)]
    lengths, masses = right + left, _random_masses(rng, right + left, 1.0)
    if symmetric:
        lengths, masses = right + [-s for s in right], _random_masses(rng, right, 0.5) * 2
    truth = Truth(center * unit, int("unimodal" in shape), [s * unit for s in lengths], masses)
    known: dict[str, Any] = {"support": [None if end is None else end * unit for end in support]}
    if integer:
        known["integer"] = True
    elif shape != "any":
        known |= {"shape": shape, "center": center * unit}
    return truth, partial(lb.Family, **known), support[0] == 0


def verdict(case: Case, backend: str = "cvxpy") -> str:
    """ "sharp", "infinite", "loose", "sampled", "refused" or "FALSE"."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lb.LpboundWarning)
            bound = SOLVE[case.sense](case.payoff, case.facts, backend=backend)
    except lb.UnboundedError as error:
        return "infinite" if error.shown else "refused"
    except lb.InfeasibleError:
        return "FALSE"
    except lb.LpboundError:
        return "refused"
    sign = 1 if case.sense == "upper" else -1
    if sign * (bound.value - case.truth) < -QUADRATURE * abs(case.truth):
        return "FALSE"
    if bound.proof == "numerical":
        return "sampled"
    return "sharp" if bound.converged else "loose"


def _timed_verdicts(seeds: range) -> list[tuple[int, str, float]]:
    """Each seed with its verdict and its cost. The baseline is timed in the same process, before and after."""
    before, found = baseline_seconds(), []
    for seed in seeds:
        case, start = random_case(seed), time.process_time()
        found.append((seed, verdict(case), time.process_time() - start))
    baseline = (before + baseline_seconds()) / 2
    return [(seed, result, seconds / baseline) for seed, result, seconds in found]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=2000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    batches = (delayed(_timed_verdicts)(seeds[i : i + 200]) for i in range(0, len(seeds), 200))
    rows = [row for batch in Parallel(arguments.workers)(batches) for row in batch]
    for seed, result, cost in rows:
        if result not in ("sharp", "infinite") or cost > 10:
            print(f"seed {seed}: {result}, at a cost of {cost:.3g}")
    tally, costs = Counter(result for _, result, _ in rows), [cost for _, _, cost in rows]
    print(", ".join(f"{count} {result}" for result, count in tally.most_common()))
    unconverged = 1 - (tally["sharp"] + tally["infinite"]) / len(rows)
    median, high, worst = np.percentile(costs, [50, 99, 100])
    print(f"unconverged, sampled or refused: {unconverged:.2%}")
    print(f"cost in baselines: median {median:.3g}, 99th percentile {high:.3g}, worst {worst:.3g}")
    return int(bool(tally["FALSE"]) or unconverged >= 0.01 or high > 10 or worst > 100)


if __name__ == "__main__":
    sys.exit(main())
