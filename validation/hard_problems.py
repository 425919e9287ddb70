"""Badly scaled and nearly degenerate moment problems, each made from a tail that is known exactly.

    python -m validation.hard_problems [COUNT] [FIRST_SEED]

A result is false if the known tail lies beyond a bound, if the two witnesses lie outside the two bounds, if a
problem is called infeasible, or if the plain checker refuses a certificate.

Some problems are fitted by one distribution only, which has an atom exactly where the payoff jumps. No dual vector
proves their true bound, so they must come out flagged. They are counted apart, as "at a jump".
"""

from __future__ import annotations

import json
import math
import random
import sys
import tempfile
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import lpbound as lb
from lpbound import checker

Ramps = list[tuple[Fraction, Fraction]]


def mean_of_excess(ramps: Ramps, k: int, level: Fraction, power: int) -> Fraction:
    """E[(T − level)^power; T > level] for the distance T into the tail, by the beta integral."""
    return sum(
        (
            mass * (1 - level / length) ** k * (length - level) ** power / math.comb(power + k, k)
            if k
            else mass * (length - level) ** power
        )
        for length, mass in ramps
        if length > level or not (level or power)
    ) + Fraction(0)


def raw_moment(ramps: Ramps, k: int, start: Fraction, power: int) -> Fraction:
    """E[X^power] for X = start + T."""
    terms = (
        math.comb(power, j) * start ** (power - j) * mean_of_excess(ramps, k, Fraction(0), j)
        for j in range(power + 1)
    )
    return sum(terms, Fraction(0))


def hard_problem(seed: int) -> tuple[lb.Payoff, lb.Tail, Fraction, bool]:
    """A payoff, a tail, the expectation under one distribution that fits, and whether it has an atom at a jump."""
    rng = random.Random(seed)
    k = rng.choice([0, 0, 0, 1, 2, 2, 3])
    unit = Fraction(10) ** rng.randint(-9, 9)
    start = unit * rng.choice([0, 0, 1, -1]) * 10 ** rng.randint(0, 6)
    # The ramps may crowd together far from the threshold, and some may have next to no mass.
    away = rng.choice([0, 0, 10 ** rng.randint(1, 6)])
    lengths = sorted({unit * (away + Fraction(rng.randint(1, 400), 40)) for _ in range(rng.randint(1, 5))})
    shares = [Fraction(rng.randint(1, 9), 10 ** rng.choice([0, 0, 0, 3, 9])) for _ in lengths]
    total = Fraction(1, 10 ** rng.choice([0, 0, 2, 12]))
    ramps = [(length, total * share / sum(shares)) for length, share in zip(lengths, shares, strict=True)]

    def about(value: Fraction) -> Fraction | tuple[Fraction, Fraction]:
        width = abs(value) * rng.choice([0, 0, Fraction(1, 10 ** rng.randint(1, 14))])
        return (value - width, value + width) if width else value

    def level() -> Fraction:
        nearby = lengths[0] + (lengths[-1] - lengths[0] + unit) * Fraction(rng.randint(-20, 140), 100)
        return max(rng.choice([nearby, nearby, rng.choice(lengths)]), unit / 100)

    moments = [
        lb.Moment(lb.power(j), about(raw_moment(ramps, k, start, j))) for j in range(1, rng.randint(1, 6))
    ]
    for at in (level() for _ in range(rng.choice([0, 0, 1, 3]))):
        moments.append(lb.Moment(lb.exceedance(start + at), about(mean_of_excess(ramps, k, at, 0))))
    density = about(sum(k * mass / length for length, mass in ramps)) if k and rng.random() < 0.6 else None
    steepest = sum(k * (k - 1) * mass / length**2 for length, mass in ramps) * rng.choice(
        [1, 1 + Fraction(1, 10**9), 2]
    )
    slope = -steepest if k > 1 and rng.random() < 0.6 else None
    endpoint = rng.choice([math.inf, math.inf, start + lengths[-1] * rng.choice([1, 2, 10**6])])
    tail = lb.Tail(start, total, density, slope, k, endpoint, moments)

    low, width = level(), unit * Fraction(rng.randint(1, 50), 10)
    power = rng.choice([0, 1])
    shape = lb.exceedance if power == 0 else lambda at: lb.layer(at, math.inf)
    weight = rng.choice([0, 1]) if power == 0 else 1
    payoff = shape(start + low) - weight * shape(start + low + width)
    truth = mean_of_excess(ramps, k, low, power) - weight * mean_of_excess(ramps, k, low + width, power)
    return payoff, tail, truth, k == power == 0 and not {low, low + weight * width}.isdisjoint(lengths)


def outcomes(seed: int, folder: Path) -> Counter[str]:
    """Counts of "bounds", and among them of "extended", "at a jump", "unconverged" and "false"."""
    payoff, tail, truth, atom_at_jump = hard_problem(seed)
    found: Counter[str] = Counter(bounds=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.ConvergenceWarning)
        try:
            upper, lower = (
                solve(payoff, tail, backend="highs") for solve in (lb.upper_bound, lb.lower_bound)
            )
        except lb.InfeasibleError:
            return found + Counter(false=2)
    lb.save_certificate(folder / "proof.json", upper, lower)
    try:
        checker.check(json.loads((folder / "proof.json").read_text()))
    except checker.NotProved:
        found["false"] += 1
    for bound in (upper, lower):
        found["extended"] += any(step.stage == "extended" for step in bound.history)
        found[
            "at a jump" if atom_at_jump and bound.witness == upper.witness == lower.witness else "unconverged"
        ] += not bound.converged
        found["false"] += math.isfinite(bound.witness) and not lower.value <= bound.witness <= upper.value
    found["false"] += not lower.value <= truth <= upper.value
    return found


def study(seeds: range) -> Counter[str]:
    total: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            found = outcomes(seed, Path(folder))
            if found["false"] or found["unconverged"]:
                print(f"seed {seed}: {dict(+found)}", flush=True)
            total += found
    return total


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :])
    print(dict(study(range(first, first + count))))
