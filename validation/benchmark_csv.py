"""From a large CSV to a bound, against pandas.read_csv on the same file: python -m validation.benchmark_csv"""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import lpbound as lb

BLOCK = 100_000
TIME_RATIO = 3.0
PEAK_BYTES = 1.5e9
GROWTH = 1.5  # allowed rise in the time for each row, from the small file to the large one


def write_losses(path: Path, rows: int) -> None:
    """Dates and lognormal losses, laid out like the Danish file."""
    generator = np.random.default_rng(0)
    dates = [f"{1 + i % 12:02}/{1 + i % 28:02}/{1980 + i % 11}" for i in range(BLOCK)]
    with path.open("w") as file:
        file.write("Date,Loss\n")
        for start in range(0, rows, BLOCK):
            losses = generator.lognormal(1.0, 1.0, min(BLOCK, rows - start)).tolist()
            file.writelines(f"{date},{loss:.6f}\n" for date, loss in zip(dates, losses, strict=False))


def time_lpbound(path: Path) -> tuple[float, float, int]:
    """CPU seconds to read and in all, imports excluded, and the process's peak memory in bytes."""
    payoff = lb.expression("min(max(x - 50, 0), 150)")
    lb.upper_bound(payoff, lb.Tail.from_data(lb.example_sample()))
    start = time.process_time()
    sample = lb.read_sample(path)
    reading = time.process_time() - start
    lb.upper_bound(payoff, lb.Tail.from_data(sample))
    total = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return reading, total, peak * (1 if sys.platform == "darwin" else 1024)


def time_pandas(path: Path) -> float:
    import pandas

    start = time.process_time()
    pandas.read_csv(path)
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="rows of the large file")
    large = parser.parse_args().rows
    print(f"{'rows':>12} {'pandas s':>9} {'read s':>7} {'total s':>8} {'ratio':>6} {'peak MB':>8}")
    totals = []
    # A fresh process for each measurement keeps the peaks of memory apart.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "losses.csv")
        for rows in (large // 10, large):
            write_losses(path, rows)
            peer = pool.submit(time_pandas, path).result()
            reading, total, peak = pool.submit(time_lpbound, path).result()
            totals.append(total)
            print(f"{rows:12,} {peer:9.2f} {reading:7.2f} {total:8.2f} {total / peer:6.2f} {peak / 1e6:8.0f}")
    growth = totals[1] / totals[0]
    checks = {
        f"at most {TIME_RATIO:g} times pandas.read_csv": total <= TIME_RATIO * peer,
        f"under {PEAK_BYTES / 1e9:g} GB": peak < PEAK_BYTES,
        f"linear: 10 times the rows take {growth:.1f} times as long": growth <= 10 * GROWTH,
    }
    for claim, met in checks.items():
        print("pass" if met else "FAIL", claim)
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
