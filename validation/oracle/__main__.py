"""Recompute the references of convex.json, smooth.json and moments.json with 80 digits.

The exit status is 1 if one differs from the stored value by more than its rounding, or cannot be recomputed.
"""

from __future__ import annotations

import argparse
import sys

from validation.oracle.problem import Json
from validation.oracle.references import FILES, ROUNDING, Comparison, compare, load


def chosen_cases() -> list[tuple[str, Json]]:
    """The cases that the command line names, each with its file."""
    parser = argparse.ArgumentParser("python -m validation.oracle", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"a case, or a whole file: {', '.join(FILES)} (default: all)"
    )
    names = set(parser.parse_args().names or FILES)
    cases = [(file, case) for file in FILES for case in load(file)]
    for name in sorted(names - {*FILES, *(case["name"] for _, case in cases)}):
        parser.error(f"{name!r} is neither one of {', '.join(FILES)} nor the name of a case in them")
    return [(file, case) for file, case in cases if file in names or case["name"] in names]


def summary(comparisons: list[Comparison]) -> str:
    agreeing = sum(comparison.agrees for comparison in comparisons)
    text = f"{agreeing} of {len(comparisons)} references agree."
    differences = [comparison.difference for comparison in comparisons if comparison.difference is not None]
    if differences:
        text += f" The largest relative difference is {max(differences):.1e}, and {ROUNDING:.0e} is allowed."
    return text


def main() -> int:
    comparisons = []
    for file, case in chosen_cases():
        print(f"{file}: {case['name']}", flush=True)
        for comparison in compare(case):
            print(
                f"  {'ok' if comparison.agrees else 'FAIL':4}  {comparison.quantity:12}  {comparison.detail}"
            )
            comparisons.append(comparison)
    print(summary(comparisons))
    return 0 if all(comparison.agrees for comparison in comparisons) else 1


if __name__ == "__main__":
    sys.exit(main())
