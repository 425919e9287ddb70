"""Cross-validate the closed form on seeded random problems, over twelve orders of magnitude of units."""

import argparse
import sys
from collections import Counter

import numpy as np

import lpbound as lb


def random_problem(seed: int, *, quasi_concave: bool = True) -> tuple[lb.Payoff, lb.Tail]:
    """Steps and slopes between random heights, on a tail with exact, interval or unknown parameters."""
    rng = np.random.default_rng(seed)
    unit, height = 10 ** rng.uniform(-6, 6, 2)
    threshold, mass = unit * rng.uniform(-3, 3), 10 ** rng.uniform(-6, -0.5)
    density = mass / unit
    slope = -(density**2) / (2 * mass) * (1 + 10 ** rng.uniform(-2, 1.5))

    def widened(value: float) -> float | tuple[float, float]:
        low = 0.0 if rng.random() < 0.2 else value * rng.uniform(0.3, 1)
        return value if rng.random() < 0.5 else (low, value * rng.uniform(1, 2))

    tail = lb.Tail(
        threshold,
        widened(mass),
        widened(density) if rng.random() < 0.9 else None,
        slope if rng.random() < 0.9 else None,
    )
    count = int(rng.integers(2, 7))
    heights = height * rng.random(count) * (rng.random(count) < 0.75)
    if quasi_concave:
        peak = rng.integers(count + 1)
        heights = np.append(np.sort(heights[:peak]), np.sort(heights[peak:])[::-1])
    widths = unit * 10 ** rng.uniform(-1.5, 1, count - 1)
    breaks = threshold + np.append(0, np.cumsum(widths))
    slopes = np.append(np.diff(heights) / np.diff(breaks) * (rng.random(count - 1) < 0.5), 0)
    return lb.piecewise(breaks, np.column_stack([heights, slopes])), tail


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--count", type=int, default=10_000, help="quasi-concave problems, each in both senses"
    )
    parser.add_argument("--backend", choices=["cvxpy", "highs"], default="highs")
    arguments = parser.parse_args()
    tally: Counter[tuple[str, ...]] = Counter()
    shortfalls = []
    others = arguments.count // 5
    for seed in range(arguments.count + others):
        payoff, tail = random_problem(seed, quasi_concave=seed < arguments.count)
        for sense in ("upper", "lower"):
            check = lb.cross_validate(payoff, tail, sense, backend=arguments.backend)
            lp, closed = check.lp, check.closed_form
            tally[sense, "exact" if closed.exact else "not exact", lp.regime, check.verdict] += 1
            if check.verdict == "conflict":
                print(f"seed {seed}: {lp} against {closed.value!r}, {closed.regime}", flush=True)
            elif check.verdict == "lp-exceeds" and sense == "upper":
                shortfalls.append(1 - closed.value / lp.value)
    for key, count in sorted(tally.items()):
        print(f"{count:7} {', '.join(key)}")
    if shortfalls:
        print(
            f"Of {others} payoffs with heights in any order, the closed form is short of the upper bound on "
            f"{len(shortfalls)}: by {np.median(shortfalls):.2%} in the median and {max(shortfalls):.2%} at most."
        )
    return 1 if any(key[-1] == "conflict" for key in tally) else 0


if __name__ == "__main__":
    sys.exit(main())
