"""The stored references, and how far each is from what the oracle computes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from validation.oracle.arithmetic import Real
from validation.oracle.exchange import SIGNS, escaped_mass, extreme
from validation.oracle.problem import Json

# Where the tests keep their cases.
FOLDER = Path(__file__).parents[2] / "tests" / "cases"
# The files whose references come from the oracle. Those of the others are classical results.
FILES = ("convex", "smooth", "moments")
# The rounding of a reference, relative to it. The tests of lpbound allow it the same.
ROUNDING = 1e-15
# A stored zero has no relative error. It agrees with anything under this, the rounding of the least other reference.
ZERO = 1e-30


class Comparison(NamedTuple):
    quantity: str
    agrees: bool
    detail: str
    #: Relative to the stored value, where that is a number other than zero.
    difference: float | None = None


def load(file: str) -> list[Json]:
    return json.loads((FOLDER / f"{file}.json").read_text(encoding="utf-8"))


def compare(case: Json) -> list[Comparison]:
    """One comparison for each reference of the case, or a single one that fails and says why there are none."""
    try:
        return list(comparisons_of(case))
    except (NotImplementedError, ArithmeticError) as reason:
        return [Comparison("case", False, f"cannot be recomputed: {reason}")]


def comparisons_of(case: Json) -> Iterator[Comparison]:
    stored_feasible = not case.get("infeasible")
    for sense in SIGNS:
        value = extreme(case, sense)
        if value is None or not stored_feasible:
            yield compare_feasibility(stored_feasible, computed=value is not None)
            return
        yield compare_numbers(sense, case[sense], value)
    if "upper_escaped_mass" in case:
        yield compare_numbers("escaped mass", case["upper_escaped_mass"], escaped_mass(case))


def compare_feasibility(stored: bool, computed: bool) -> Comparison:
    words = {True: "feasible", False: "infeasible"}
    return Comparison("feasibility", stored == computed, f"stored {words[stored]}, found {words[computed]}")


def compare_numbers(quantity: str, stored: float, computed: Real) -> Comparison:
    values = f"stored {stored!r}, found {float(computed)!r}"
    if stored == 0:
        return Comparison(quantity, abs(computed) <= ZERO, f"{values}, off by {float(abs(computed)):.1e}")
    difference = float(abs(computed / stored - 1))
    return Comparison(
        quantity, difference <= ROUNDING, f"{values}, off by {difference:.1e} of it", difference
    )
