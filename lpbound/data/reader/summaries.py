"""Rows that sum up other rows: totals, subtotals, means and extremes.

A row is refused if its label and its value both show it to be a summary. If only one of them does, it may be an
observation, such as a total loss or a claimant called Max, and it is kept with a warning or in silence.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.data.codes import chance_of_reaching, rounding_step
from lpbound.data.reader.cells import Lines, folded, listed_lines, quoted

# For each kind of summary, its words in the languages that tables are commonly published in.
_WORDS_BY_KIND = {
    "total": (
        "total totals subtotal subtotals sum sums overall all annual summe gesamt insgesamt gesamtsumme "
        "gesamtergebnis ergebnis zwischensumme totaux somme ensemble totale totali somma suma totales soma totaal "
        "subtotaal eindtotaal totalt summa ialt alt yhteensä razem ogółem celkem spolu összesen ukupno toplam "
        "jumlah σύνολο итого всего сумма усього 合计 合計 总计 總計 総計 小计 小計 計 합계 총계 المجموع"
    ),
    "mean": (
        "mean means average averages avg mittel mittelwert durchschnitt moyenne media média promedio gemiddelde "
        "gennemsnit medel gjennomsnitt keskiarvo średnia průměr среднее 平均 평균"
    ),
    "median": "median médiane mediana",
    "maximum": "max maximum highest máximo massimo максимум 最大",
    "minimum": "min minimum lowest mínimo minimo минимум 最小",
    "statistic": "count std stdev stddev sd deviation variance anzahl standardabweichung",
}
# The kind of summary that each word names.
SUMMARY_WORDS = {folded(word): kind for kind, words in _WORDS_BY_KIND.items() for word in words.split()}
# These are also names, states, currencies or sectors, so they count only if the value fits them.
_AMBIGUOUS = {"all", "overall", "annual", "alt", "ensemble", "ergebnis", "soma", "media", "sd", "count"}
_WORD = re.compile(r"[^\W\d_]+")  # letters only
_LONGEST_LABEL = 80  # characters; a longer text is a remark
# As the last row's whole label, one of these is a summary whatever its value.
_UNMISTAKABLE = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)

# How each kind of summary but a total is computed.
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "maximum": np.max,
    "minimum": np.min,
}
_ROUNDED_MEAN = 0.01  # a mean may be rounded by up to this share
_SMALL_COUNT = 20  # a value of fewer steps of the rounding is often a sum by chance
_ROWS_TRIED = 20  # a label is judged by this many of its rows
_LABELS_TRIED = 200  # so many labels are judged at each end of the file

_RARE = 5e-4  # a sum that is less likely than this to be a coincidence is reported
_NEAR = 0.005  # only a value within this share of the sum is looked at closely
_TRIES = 5  # how many values near the sum are looked at, and how many subtotals in a row
# How much likelier a coincidence is inside a file. With `_SORTED`, about one simulated clean sample in 10,000
# draws a warning.
_PLACES_INSIDE = 30
_SORTED = 10  # how much likelier a coincidence is at the end of a sorted file
_STEP_VALUES = 1_000  # the rounding is judged from this many values
_BLOCK = 1 << 16  # values are searched in blocks that stay in the processor's cache
_FLOAT_ERROR = 1e-12  # of a sum, relative to it


class Mark(NamedTuple):
    """A cell that may mark its row as no observation: a word for a summary, a word among dates, or a gap."""

    line: int
    column: int
    label: str
    is_among_dates: bool


def words_of(text: str) -> list[str]:
    return _WORD.findall(folded(text))


def _is_ambiguous(text: str) -> bool:
    """Whether each word for a summary in a label has another common meaning."""
    return all(word in _AMBIGUOUS for word in words_of(text) if word in SUMMARY_WORDS)


@lru_cache(maxsize=4096)
def summary_kind(text: str) -> str | None:
    """The kind of summary that a label names, if any."""
    if len(text) > _LONGEST_LABEL:
        return None
    kinds = [SUMMARY_WORDS[word] for word in words_of(text) if word in SUMMARY_WORDS]
    # "Mean of all years" and "Annual maximum" are no totals.
    return next((kind for kind in kinds if kind != "total"), "total") if kinds else None


def check_summaries(values: Floats, lines: Lines, marks: list[Mark], leading: int) -> list[str]:
    """Raise an error at a row that is a summary, and return a note on those that may be.

    `marks` is complete for the first `leading` values.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        rows = _LabelledRows(values, lines, marks, leading)
        rows.refuse_summaries()
        note = rows.doubt()
    if note is None and (totals := unlabelled_totals(values)):
        note = rows.total_note(totals)
    return [note] if note else []


class _LabelledRows:
    """The values of a column that stand in a row with a telling label, grouped by that label."""

    def __init__(self, values: Floats, lines: Lines, marks: list[Mark], leading: int) -> None:
        self.values, self.lines = values, lines
        by_label = defaultdict(list)
        marked_lines = np.array([mark.line for mark in marks], dtype=np.int64)
        for mark, position in zip(marks, np.searchsorted(lines, marked_lines).tolist(), strict=True):
            if position < len(lines) and lines[position] == mark.line:
                by_label[mark.column, mark.label].append(position)
        last = len(self.values) - 1
        self.last_labels = [label for (_, label), positions in by_label.items() if positions[-1] == last]
        # A label that most rows have describes the data: "daily mean".
        self.groups = {
            key: positions
            for key, positions in by_label.items()
            if 2 * bisect_left(positions, leading) <= leading
        }
        self.among_dates = {(mark.column, mark.label) for mark in marks if mark.is_among_dates}
        self.marked = np.unique([n for positions in self.groups.values() for n in positions]).astype(np.int64)
        self.plain = np.delete(self.values, self.marked) if self.groups else self.values
        self.step = _step_of(self.values)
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
            if _UNMISTAKABLE.fullmatch(label) and not is_common:
                found[len(self.values) - 1] = label
        if found:
            first = min(found)
            lines = self.lines[sorted(found)]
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
                return self.total_note(positions)
            if self._is_suspect(key):
                what = f"is labelled {quoted(label)}" if label else "has no label"
                return (
                    f"{self.values[positions[0]]:.15g} {what}, so it may be a total, a mean or another row that is no "
                    f"observation, but it was kept as data ({listed_lines(self.lines[positions])}). "
                    "If it is none, delete its row."
                )
        return None

    def total_note(self, positions: list[int]) -> str:
        return (
            f"{self.values[positions[0]]:.15g} is the sum of the values next to it, so it may be a total, but it was "
            f"kept as data ({listed_lines(self.lines[positions])}). If it is a total, delete its row."
        )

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
        if _is_ambiguous(label):
            return False
        if _UNMISTAKABLE.fullmatch(label):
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
        # How many plain values come before each labelled one.
        borders = self.marked - np.arange(len(self.marked))
        here = position - int(np.searchsorted(self.marked, position))
        start = borders[borders < here].max(initial=0)
        end = borders[borders > here].min(initial=len(self.plain))
        return [self.plain[start:here], self.plain[here:end], self.plain]

    def _is_summary(self, value: float, terms: Floats, kind: str) -> bool:
        if np.count_nonzero(terms) < 2:
            return False
        if kind == "total":
            return _is_sum(value, terms, self.step)
        if kind not in _STATISTICS:
            return False
        rounding = self.step if kind in ("mean", "median") else 0
        return bool(abs(value - _STATISTICS[kind](terms)) <= min(rounding, _ROUNDED_MEAN * abs(value)))


def _step_of(values: Floats) -> float:
    """The step to which the values are rounded."""
    return rounding_step(values[-_STEP_VALUES:])


def _is_sum(value: float, terms: Floats, step: float) -> bool:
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
        step = _step_of(values[: position + 1])
        if np.count_nonzero(terms) < 2 or not _is_sum(value, terms, step):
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
