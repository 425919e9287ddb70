"""Each year's most extreme value. A year with much of its record missing would understate that, and is left out."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Mapping
from datetime import date
from statistics import median_high
from typing import Any, Literal, NamedTuple

import numpy as np

from lpbound.base.checks import Floats, one_of, sequence
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.data.codes import warn_of_codes
from lpbound.data.dates import When, read_dates
from lpbound.data.observations import real_column
from lpbound.wording.remark import Remark
from lpbound.wording.samples import incomplete_years

# A year needs this share of what a full one has.
_COMPLETE = 0.8
# A series is regular if this share of the gaps between its dates lie within the second share of their median.
_REGULAR_GAPS, _SAME_GAP = 0.7, 0.15
# That takes at least so many gaps, and a median of at most so many days, which is a quarter.
_LEAST_GAPS, _LONGEST_STEP = 10, 92
# Events come all year round if most years have them in so many months.
_ALL_YEAR = 11
# Their empty months are a gap in the record only if a usual year has so many events in that time.
_EVENTS_MISSED = 15
# With years alone, a series is regular if this share of the years have the most rows, to within the second share.
_FULL_YEARS, _SAME_COUNT = 0.3, 0.015
# From so many rows a year on, full years may also differ by one row, as 52 and 53 weeks do.
_MONTHLY = 12


class Extremes(NamedTuple):
    values: Floats
    #: On the years that were left out, if any were.
    doubt: Remark | None


def annual_maxima(dates: Any, values: Any, *, side: Literal["upper", "lower"] = "upper") -> Floats:
    """Each year's most extreme value, as a sample with one observation a year.

    Parameters
    ----------
    dates : array_like
        Dates or years: as text in any usual spelling, as numbers, or as the dates of Python, NumPy or pandas.
    values : array_like
        One for each date. NaN is a missing value.
    side : {"upper", "lower"}, default "upper"
        With "lower", each year's least value.

    Returns
    -------
    numpy.ndarray
        In the order of the years.

    Raises
    ------
    InputError
        If a date cannot be read, or the two columns differ in length.

    Warns
    -----
    LpboundWarning
        With the number of years that were left out, for having under 80% of a full year's record.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.annual_maxima(["3 May 2001", "9 Nov 2001", "1 Feb 2002"], [4, 7, 5]).tolist()
    [7.0, 5.0]
    """
    direction = 1 if one_of(side, "side", ("upper", "lower")) == "upper" else -1
    column, cells = real_column(values, "values"), sequence(dates, "dates")
    if len(cells) != len(column):
        raise InputError(f"There are {len(cells):,} dates for {len(column):,} values.")
    if np.isinf(column).any():
        raise InputError("values has an infinite entry. Drop or replace it.")
    present = np.flatnonzero(~np.isnan(column))
    warn_of_codes(column[present])
    found = extremes_by_year(read_dates([cells[i] for i in present]), column[present], direction)
    if found.doubt is not None:
        warnings.warn(found.doubt, LpboundWarning, stacklevel=2)
    return found.values


def extremes_by_year(whens: list[When], values: Floats, direction: int) -> Extremes:
    outermost: dict[int, float] = {}
    for when, value in zip(whens, (direction * values).tolist(), strict=True):
        outermost[when.year] = max(value, outermost.get(when.year, value))
    if not outermost:
        raise InputError("There is no value to take a year's extreme from.")
    left_out = sorted(_incomplete_years(whens))
    kept = [outermost[year] for year in sorted(set(outermost) - set(left_out))]
    record = max(outermost.values())
    doubt = incomplete_years(left_out, len(kept), None if record in kept else direction * record)
    return Extremes(direction * np.array(kept) + 0.0, doubt if left_out else None)


def _incomplete_years(whens: list[When]) -> list[int]:
    """Only a regular series shows that. Among events, such as claims, a quiet year is as good as any."""
    distinct = set(whens)
    if not any(when.month for when in distinct):
        rows = Counter(when.year for when in whens)
        most = max(rows.values())
        slack = max(_SAME_COUNT * most, 1) if most >= _MONTHLY else 0
        full = sum(count >= most - slack for count in rows.values())
        return _short_of(rows, most) if full >= max(_FULL_YEARS * len(rows), 2) else []
    if _is_regular(distinct):
        dates = Counter(when.year for when in distinct)
        return _short_of(dates, max(dates.values()))
    months = Counter(year for year, _ in {(when.year, when.month) for when in distinct})
    if median_high(months.values()) < _ALL_YEAR:
        return []
    events_a_month = median_high(Counter(when.year for when in whens).values()) / 12
    return [year for year in _short_of(months, 12) if (12 - months[year]) * events_a_month >= _EVENTS_MISSED]


def _short_of(counts: Mapping[int, int], full: int) -> list[int]:
    return [year for year, count in counts.items() if count < _COMPLETE * full]


def _is_regular(distinct: set[When]) -> bool:
    """Whether the dates come at one step, as days, working days, weeks or months do."""
    gaps = np.diff(sorted(date(year, month or 1, day or 1).toordinal() for year, month, day in distinct))
    step = float(np.median(gaps)) if len(gaps) >= _LEAST_GAPS else np.inf
    return step <= _LONGEST_STEP and bool(np.mean(np.abs(gaps - step) <= _SAME_GAP * step) >= _REGULAR_GAPS)
