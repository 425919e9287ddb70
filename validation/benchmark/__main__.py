"""Speed and memory, as ratios within one run. Run it on an idle machine. A wrong or unconverged result ends it."""

from __future__ import annotations

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from validation.benchmark import data, growth, semidefinite, solvers

PARTS = {
    "backends": solvers.backends,
    "closed-form": solvers.closed_form,
    "payoffs": solvers.payoffs,
    "whole-line": semidefinite.whole_line,
    "limits": growth.many_limits,
    "proofs": growth.proofs,
    "sizes": growth.sizes,
    "quantiles": growth.quantiles,
    "sweeps": growth.sweeps,
    "kde": data.bootstrap,
    "csv": data.large_file,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--data", type=Path, metavar="DIR", help="with danish.csv, for the bootstrap")
    options = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("cvxpy", "highspy", "numpy", "scipy"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    for name in options.only:
        PARTS[name](*[options.data] * (name == "kde"))


if __name__ == "__main__":
    main()
