"""Bounds by the exact method on the samples of Lam and Mottet, against their targets.

python -m validation.published_samples --data DIR
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import lpbound as lb


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with the authors' CSV files")
    folder = parser.parse_args().data

    danish = np.loadtxt(folder / "danish.csv", delimiter=",", skiprows=1, usecols=1)
    layer = lb.upper_bound(lb.layer(50, 150), lb.Tail.from_data(danish)).value
    samples = np.loadtxt(folder / "lognormal-100x200.csv", delimiter=",", skiprows=1)
    tails = (lb.Tail.from_data(sample, 2.8) for sample in samples)
    mean = np.mean([lb.upper_bound(lb.interval(4, 5), tail, backend="highs").value for tail in tails])

    rows = [
        ("Danish fire layer", layer, 0.66, 1.99),
        ("lognormal, mean on P(4 < X < 5)", mean, 0.0146, 0.0131),
    ]
    for name, value, target, paper in rows:
        verdict = "pass" if value <= target else "FAIL"
        print(f"{name}: {value:.5g} (target {target}, paper {paper}) {verdict}")
    return int(any(value > target for _, value, target, _ in rows))


if __name__ == "__main__":
    raise SystemExit(main())
