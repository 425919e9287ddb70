"""Values that are the sum of their neighbours, by more than coincidence."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.codes import chance_of_reaching, rounding_step

_RARE = 5e-4  # a sum that is less likely than this to be a coincidence is reported
_NEAR = 0.005  # only a value within this share of the sum is looked at closely
_TRIES = 5  # how many such values are looked at, and how many subtotals in a row
# Coincidences are likelier inside a file, and at the end of a sorted one. These weights are set so that about one
# simulated clean sample in 10,000 draws a warning.
_PLACES_INSIDE = 30
_SORTED = 10
_STEP_VALUES = 1_000  # the rounding is judged from this many values
_BLOCK = 1 << 16  # values are searched in blocks that stay in the processor's cache
_FLOAT_ERROR = 1e-12  # of a sum, relative to it


def step_of(values: Floats) -> float:
    """The step to which the values are rounded."""
    return rounding_step(values[-_STEP_VALUES:])


def is_sum(value: float, terms: Floats, step: float) -> bool:
    """Whether `value` is the sum of `terms`, if each may have been rounded to `step` after they were added."""
    total = float(terms.sum())
    rounding = min(step * math.sqrt(len(terms)), _NEAR * abs(total))
    return abs(value - total) <= rounding + _FLOAT_ERROR * abs(total)


def unlabelled_totals(values: Floats) -> list[int]:
    """The positions of the first few values that are the sum of those before them, or of those after them."""
    with np.errstate(over="ignore", invalid="ignore"):
        if found := _totals_below(values):
            return found
        return sorted(len(values) - 1 - position for position in _totals_below(values[::-1]))


def _totals_below(values: Floats) -> list[int]:
    for position, chance in _sums_so_far(values):
        found = [position]
        # Subtotals follow one another, and each makes a coincidence less likely.
        while len(found) < _TRIES and (further := _sums_so_far(values[found[-1] + 1 :])):
            offset, next_chance = min(further, key=lambda each: each[1])
            found.append(found[-1] + 1 + offset)
            chance *= next_chance
        if chance < _RARE:
            return found
    return []


def _sums_so_far(values: Floats) -> list[tuple[int, float]]:
    """The positions whose value is the sum of all before it and larger than each, with the chance of that."""
    found = []
    for position in _near_running_sum(values):
        value, terms = float(values[position]), values[:position]
        step = step_of(values[: position + 1])
        if np.count_nonzero(terms) < 2 or not is_sum(value, terms, step):
            continue
        chance_of_hit = (step + 2 * abs(value - terms.sum())) / abs(value)
        chance_of_size = chance_of_reaching(abs(value), np.abs(terms), step)
        weight = _weight_of_place(value, terms, is_last=position == len(values) - 1)
        found.append((position, chance_of_hit * chance_of_size * weight))
    return found


def _weight_of_place(value: float, terms: Floats, is_last: bool) -> float:
    """How much likelier a coincidence is for where it stands."""
    if is_last:
        is_sorted = (np.sign(value) * np.diff(terms) >= 0).all()
        return _SORTED if is_sorted else 1 / (len(terms) + 1)  # the chance that the largest value comes last
    # A sum of gains and losses wanders about zero, so every row gives it another chance to meet a value.
    has_both_signs = terms.min() < 0 < terms.max()
    return _PLACES_INSIDE * (len(terms) if has_both_signs else 1)


def _near_running_sum(values: Floats) -> list[int]:
    """The first few positions whose value is larger than any before it, and close to their sum."""
    found: list[int] = []
    total = largest = 0.0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        sizes = np.abs(block)
        if sizes.max() > largest:
            sums_before = total + np.cumsum(block) - block
            largest_before = np.maximum.accumulate(np.append(largest, sizes[:-1]))
            is_near = (sizes > largest_before) & (np.abs(block - sums_before) <= _NEAR * sizes)
            found += (start + np.flatnonzero(is_near)).tolist()
            largest = float(sizes.max())
        total += float(block.sum())
    return found[:_TRIES]
