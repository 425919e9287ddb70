"""A column of dates or years, in any usual spelling. The order of day, month and year is judged from all of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from lpbound.base.checks import shown
from lpbound.base.errors import InputError


class When(NamedTuple):
    """The month and the day are 0 where they are not given."""

    year: int
    month: int = 0
    day: int = 0


# How the names of the months begin, in English, German, French, Spanish, Italian, Dutch and the Nordic languages.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei|maj", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eé][cz]|dic|des",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
# A time of day, and whatever follows it but a year, as in "Mon Jan 5 12:00:00 UTC 2001".
_TIME = re.compile(r"(t|\s+|(?<=\d{4}):)\d\d?:\d\d.*?((?=\s\d{4}$)|$)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?(t?(\d\d){1,3}z?)?")  # 200101, 20010131, 200101311200
_DECIMAL = re.compile(r"(\d{4})\.(\d+)")  # a year and its month, or a year and a fraction of it
_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ]?(\d{4})")
_FIELD = re.compile(r"\d+|[^\W\d_]+")
_NO_FIELD = ("st", "nd", "rd", "th", "m", "de", "of")  # as in "1st of May" and "2001M01"
# The positions of the year, the month and the day among so many fields, from the likeliest order on.
_ORDERS: dict[int, list[tuple[int, ...]]] = {
    1: [(0,)],
    2: [(0, 1), (1, 0)],
    3: [(0, 1, 2), (2, 1, 0), (2, 0, 1)],
}
# A year of two digits is taken to lie in the century from this one. That only orders the years.
_CENTURY_FROM = 1940
# An order that puts the year elsewhere is ruled out if its dates turn round so many times as often.
_CLEARLY = 4
_YEARS = range(1000, 3000)


def read_dates(cells: Sequence[object]) -> list[When]:
    """Raises InputError at a cell that is no date, or if it is not clear which field is the year."""
    texts = [_without_time(cell) for cell in cells]
    decimals = [found[2] for found in map(_DECIMAL.fullmatch, texts) if found]
    has_fractions = any(len(digits) > 2 or int(digits) > 12 for digits in decimals)
    by_width: dict[int, dict[str, list[str]]] = {}
    for text in dict.fromkeys(texts):
        fields = _fields(text, has_fractions)
        by_width.setdefault(len(fields), {})[text] = fields
    found: dict[str, When] = {}
    for width, own in by_width.items():
        found |= _in_one_order(own, _ORDERS.get(width, []))
    return [found[text] for text in texts]


def _without_time(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer()
    text = (f"{cell:.0f}" if is_whole else str(cell)).strip().casefold()
    return _TIME.sub("", _WEEKDAY.sub("", text)).strip(", ")


def _fields(text: str, has_fractions: bool) -> list[str]:
    """Each is digits or a word. A spelling that runs them together comes apart as year, month and day."""
    if compact := _COMPACT.fullmatch(text):
        return [field for field in compact.groups()[:3] if field]
    if has_fractions and (fraction := _DECIMAL.fullmatch(text)):
        return [fraction[1], str(1 + int(12 * float(f"0.{fraction[2]}") + 0.01) % 12)]
    if quarter := _QUARTER.fullmatch(text):
        return [quarter[1] or quarter[4], str(3 * int(quarter[2] or quarter[3]))]
    return [field for field in _FIELD.findall(text) if field not in _NO_FIELD]


def _in_one_order(fields: dict[str, list[str]], orders: list[tuple[int, ...]]) -> dict[str, When]:
    """Of the orders that fit every cell, the one in which the dates turn round least often."""
    readings = [{text: _when([own[i] for i in order]) for text, own in fields.items()} for order in orders]
    valid = [{text: when for text, when in reading.items() if when} for reading in readings]
    fitting = sorted((reading for reading in valid if len(reading) == len(fields)), key=_turns)
    if not fitting:
        most = max(valid, key=len, default={})
        text = next(text for text in fields if text not in most)
        raise InputError(f"{shown(text)} is not a year or a date, or is not spelled as the other dates are.")
    best, *others = fitting
    for other in others:
        differing = [text for text in fields if other[text].year != best[text].year]
        if differing and not _CLEARLY * _turns(best) < _turns(other):
            raise InputError(
                f"It is not clear which part of {shown(differing[0])} is the year. Give four digits."
            )
    return best


def _when(fields: list[str]) -> When | None:
    """From a year, perhaps a month, and perhaps a day. Agencies write 00 for one that is not known."""
    year, *rest = fields
    if not year.isdecimal() or len(year) not in (2, 4) or (len(year) == 2 and not rest):
        return None
    number = int(year) if len(year) == 4 else _CENTURY_FROM + (int(year) - _CENTURY_FROM) % 100
    names = (str(i) for i, name in enumerate(_MONTHS, 1) if rest and re.match(name, rest[0]))
    rest[:1] = [next(names, rest[0])] if rest else []
    if number not in _YEARS or not all(field.isdecimal() and len(field) <= 2 for field in rest):
        return None
    when = When(number, *map(int, rest))
    try:
        date(when.year, when.month or 1, when.day or 1)
    except ValueError:
        return None
    return when


def _turns(reading: dict[str, When]) -> int:
    """How often the dates go against their usual direction."""
    falls = sum(b < a for a, b in pairwise(reading.values()))
    return min(falls, len(reading) - 1 - falls)
