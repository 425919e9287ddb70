"""Rows that sum up other rows: totals, subtotals, means and extremes.

A row is refused if its label and its value both show it to be a summary. If only one of them does, it may be an
observation, such as a total loss or a claimant called Max, and it is kept with a warning or in silence.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.data.reader.cells import quoted
from lpbound.data.reader.column import Column, listed_lines
from lpbound.data.reader.labels import UNMISTAKABLE, is_ambiguous, summary_kind, words_of
from lpbound.data.reader.sums import is_sum, step_of, unlabelled_totals

_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "maximum": np.max,
    "minimum": np.min,
}
_ROUNDED_MEAN = 0.01  # a mean may be rounded by up to this share
_SMALL_COUNT = 20  # in steps of the rounding
_ROWS_TRIED = 20  # a label is judged by this many of its rows
_LABELS_TRIED = 200  # at each end of the file


def check_summaries(column: Column) -> list[str]:
    """Raise an error at a row that is a summary, and return a note on those that may be."""
    with np.errstate(over="ignore", invalid="ignore"):
        rows = _LabelledRows(column)
        rows.refuse_summaries()
        note = rows.doubt()
    if note is None and (totals := unlabelled_totals(column.values)):
        note = _total_note(column, totals)
    return [note] if note else []


def _total_note(column: Column, positions: list[int]) -> str:
    return (
        f"{column.values[positions[0]]:.15g} is the sum of the values next to it, so it may be a total, but it was "
        f"kept as data ({listed_lines(column.lines[positions])}). If it is a total, delete its row."
    )


class _LabelledRows:
    """The values of a column that stand in a row with a telling label, grouped by that label."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.values = column.values
        by_label = defaultdict(list)
        lines = np.array([mark.line for mark in column.marks], dtype=np.int64)
        for mark, position in zip(column.marks, np.searchsorted(column.lines, lines).tolist(), strict=True):
            if position < len(column.lines) and column.lines[position] == mark.line:
                by_label[mark.column, mark.label].append(position)
        last = len(self.values) - 1
        self.last_labels = [label for (_, label), positions in by_label.items() if positions[-1] == last]
        # A label that most rows have describes the data: "daily mean".
        self.groups = {
            key: positions
            for key, positions in by_label.items()
            if 2 * bisect_left(positions, column.leading) <= column.leading
        }
        self.among_dates = {(mark.column, mark.label) for mark in column.marks if mark.is_among_dates}
        self.marked = np.unique([n for positions in self.groups.values() for n in positions]).astype(np.int64)
        self.plain = np.delete(self.values, self.marked) if self.groups else self.values
        self.step = step_of(self.values)
        keys = list(self.groups)
        self.keys = list(dict.fromkeys(keys[:_LABELS_TRIED] + keys[-_LABELS_TRIED:]))

    def refuse_summaries(self) -> None:
        found: dict[int, str] = {}
        for key in self.keys:
            label, positions = key[1], self.groups[key]
            kind = summary_kind(label)
            if kind is None:
                continue
            is_confirmed = self._are_confirmed(positions, kind) and self._is_telling(key, kind)
            if is_confirmed or (kind == "total" and self._repeats_lone_value(positions)):
                found |= dict.fromkeys(positions, label)
        for label in self.last_labels:
            is_common = all(label != known for _, known in self.groups)
            if UNMISTAKABLE.fullmatch(label) and not is_common:
                found[len(self.values) - 1] = label
        if found:
            first = min(found)
            lines = self.column.lines[sorted(found)]
            advice = (
                "Delete that row." if len(found) == 1 else f"Delete the summary rows ({listed_lines(lines)})."
            )
            raise InputError(
                f"line {lines[0]}: {self.values[first]:.15g}, labelled {quoted(found[first])}, is a summary of "
                f"other rows, such as a total or a mean. {advice}"
            )

    def _is_telling(self, key: tuple[int, str], kind: str) -> bool:
        """Whether a value that fits its label is more than chance. Among small counts, many are the least."""
        is_among_ties = (
            kind != "total" and np.count_nonzero(self.plain == self.values[self.groups[key][0]]) > 1
        )
        return not is_among_ties or key in self.among_dates or self._are_at_ends(self.groups[key])

    def _repeats_lone_value(self, positions: list[int]) -> bool:
        """Whether a row is the subtotal of a single row above it, whose value occurs nowhere else."""
        if len(positions) > 1:
            return False
        value = self.values[positions[0]]
        above = self._ranges(positions[0])[0]
        return bool(len(above) == 1 and above[0] == value and np.count_nonzero(self.plain == value) == 1)

    def doubt(self) -> str | None:
        """A note on the first label whose rows are suspect, though not shown to be summaries."""
        for key in self.keys:
            label, positions = key[1], self.groups[key]
            if self._is_distinctive(key) and self._are_confirmed(positions, "total"):
                return _total_note(self.column, positions)
            if self._is_suspect(key):
                what = f"is labelled {quoted(label)}" if label else "has no label"
                return (
                    f"{self.values[positions[0]]:.15g} {what}, so it may be a total, a mean or another row that is no "
                    f"observation, but it was kept as data ({listed_lines(self.column.lines[positions])}). "
                    "If it is none, delete its row."
                )
        return None

    def _is_distinctive(self, key: tuple[int, str]) -> bool:
        """Whether a sum or a mean would be more than chance. Small counts beside a blank remark often are one."""
        positions = self.groups[key]
        names_an_end = key[0] == 0 and self._are_at_ends(positions)
        return names_an_end or bool(abs(self.values[positions[0]]) >= _SMALL_COUNT * self.step)

    def _is_suspect(self, key: tuple[int, str]) -> bool:
        label, positions = key[1], self.groups[key]
        kind = summary_kind(label)
        is_at_end = self._are_at_ends(positions)
        if (
            key in self.among_dates
            and label
            and (kind or label.startswith("#") or (is_at_end and key[0] == 0))
        ):
            return True
        if kind is None:
            if not label and key[0] > 0:
                return False  # a blank remark or measurement
            may_be_mean = (is_at_end or len(positions) > 1) and self._is_distinctive(key)
            repeats_maximum = is_at_end and self._are_confirmed(positions, "maximum")
            return repeats_maximum or (may_be_mean and self._are_confirmed(positions, "mean"))
        if len(self.plain) == 0:
            return len(positions) == 1  # a table of statistics, with no observation in it
        if is_ambiguous(label):
            return False
        if UNMISTAKABLE.fullmatch(label):
            return is_at_end or kind == "total"
        if kind == "total":
            is_largest = np.abs(self.values[positions]).min() > np.abs(self.plain).max(initial=0)
            names_the_row = key[0] == 0 and len(positions) == 1
            return bool(is_largest and (is_at_end or names_the_row)) or (
                is_at_end and len(words_of(label)) == 1
            )
        return is_at_end and kind not in ("maximum", "minimum")

    def _are_at_ends(self, positions: list[int]) -> bool:
        """Whether only labelled rows stand between each of these and one end of the column."""
        marked_before = np.searchsorted(self.marked, positions)
        plain_before = np.array(positions) - marked_before
        return len(self.plain) > 0 and bool(np.isin(plain_before, (0, len(self.plain))).all())

    def _are_confirmed(self, positions: list[int], kind: str) -> bool:
        """Whether most of these values are that kind of summary of the rows above, the rows below, or all rows."""
        tried = positions[:_ROWS_TRIED]
        confirmed = 0
        for position in tried:
            value = float(self.values[position])
            confirmed += any(self._is_summary(value, terms, kind) for terms in self._ranges(position))
        return 2 * confirmed > len(tried)

    def _ranges(self, position: int) -> list[Floats]:
        """The plain values that a summary at `position` may cover: the run above it, the run below it, or all."""
        borders = self.marked - np.arange(
            len(self.marked)
        )  # how many plain values come before each labelled one
        here = position - int(np.searchsorted(self.marked, position))
        start = borders[borders < here].max(initial=0)
        end = borders[borders > here].min(initial=len(self.plain))
        return [self.plain[start:here], self.plain[here:end], self.plain]

    def _is_summary(self, value: float, terms: Floats, kind: str) -> bool:
        if np.count_nonzero(terms) < 2:
            return False
        if kind == "total":
            return is_sum(value, terms, self.step)
        if kind not in _STATISTICS:
            return False
        rounding = self.step if kind in ("mean", "median") else 0
        return bool(abs(value - _STATISTICS[kind](terms)) <= min(rounding, _ROUNDED_MEAN * abs(value)))
