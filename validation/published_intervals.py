"""The 840 upper bounds on P(c < X < d) that Lam and Mottet stored, against the LP and the closed form."""

import argparse
import csv
import sys
from pathlib import Path

from scipy import stats

import lpbound as lb

TOLERANCE = 1e-8


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with the *-intervals.csv files")
    parser.add_argument("--backend", choices=["cvxpy", "highs"], default="cvxpy")
    arguments = parser.parse_args()
    failures = 0
    for name, dist in {"pareto": stats.pareto(1), "gamma": stats.gamma(2)}.items():
        path = arguments.data / f"{name}-intervals.csv"
        if not path.is_file():
            parser.error(f"{path} does not exist")
        with path.open(newline="") as file:
            rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
        tails = {a: lb.Tail.from_distribution(dist, a) for a in {row["a"] for row in rows}}
        errors, passed = [], 0
        for row in rows:
            payoff = lb.interval(row["c"], row["d"])
            check = lb.cross_validate(payoff, tails[row["a"]], backend=arguments.backend)
            errors.append([abs(found.value / row["bound"] - 1) for found in (check.lp, check.closed_form)])
            passed += max(errors[-1]) <= TOLERANCE and check.verdict == "agree"
        lp, closed = map(max, zip(*errors, strict=True))
        print(
            f"{name}: {passed} of {len(rows)} pass; worst relative error: LP {lp:.1e}, closed form {closed:.1e}"
        )
        failures += len(rows) - passed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
