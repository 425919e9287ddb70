"""One cell of a table: a number as people write it, a missing value, or text."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple, TypeAlias

# A workbook's numbers arrive as floats, so no decimal mark applies to them.
CellValue: TypeAlias = str | float

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "missing", "\\n", "?"}
    | {".", "..", "...", "-", "--", "---", "–", "—"}
)
_MISSING_AT_BUOYS = "MM"  # in capitals only, since "mm" is a unit
_LONGEST_NUMBER = 100  # characters; it keeps the patterns below fast on any text
_SHOWN_CHARACTERS = 60
_CACHED_CELLS = 1 << 14  # each stage looks at the cells of the first rows again
_CURRENCY = (
    r"(?:US|R|A|C|NZ|HK)?[$¢£¤¥\u20a0-\u20c0]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|CHF|JPY|CNY|DKK|SEK|NOK|PLN|CZK|CAD|AUD|NZD|INR|BRL|ZAR"
)
_DRESSED = re.compile(
    rf"([-+]?) *({_CURRENCY})? *([-+]?)([0-9.,](?:[0-9.,' ]*[0-9.,])?)([eE][-+]?[0-9]+)?(-?) *({_CURRENCY}|%)?"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *[-—]+|[-—]+ *({_CURRENCY})")
_PLAIN = re.compile(r"[-+]?[0-9]*\.[0-9]{4,}|[-+]?[0-9]+\.[0-9]{1,2}")
_TYPOGRAPHY = str.maketrans("０１２３４５６７８９．，－−–’\u00a0\u202f\u2009", "0123456789.,---'   ")


def _digits(mark: str, group: str) -> re.Pattern[str]:
    """Unsigned digits: ungrouped, grouped in threes, or grouped the Indian way (12,34,567)."""
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if group != ",":
        whole = whole.rpartition("|")[0]
    return re.compile(rf"(?=.*[0-9])(?:{whole})(?:[{mark}][0-9]*)?")


_POINT, _COMMA = _digits(".", ","), _digits(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")


class FileRow(NamedTuple):
    """The cells of a row that is not empty, with its line number from 1 and, in a text file, that line."""

    line: int
    cells: list[CellValue]
    text: str = ""

    def at(self, index: int) -> CellValue:
        return self.cells[index] if index < len(self.cells) else ""


class Number(NamedTuple):
    """A cell's value under each decimal mark (NaN where that mark cannot be meant), and its unit."""

    point: float
    comma: float
    unit: str = ""

    def under(self, mark: str | None) -> float:
        return self.comma if mark == "," else self.point

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell needs, if only one fits."""
        if math.isnan(self.comma):
            return "."
        return "," if math.isnan(self.point) else None


class Formula(str):
    """The text of a workbook's formula that has no saved result."""


def parse_number(cell: CellValue) -> Number | None:
    """Both readings of `cell`, or None if it has neither."""
    if isinstance(cell, float):
        return Number(cell, cell)
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), math.nan)
    text = cell.translate(_TYPOGRAPHY).removeprefix("'")
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Number(0.0, 0.0, zero[1] or zero[2])
    if bracketed := re.fullmatch(r"([^(0-9]*)\(([^)]*)\)([^0-9]*)", text):
        text = "-" + "".join(bracketed.groups()).strip()
    match = _DRESSED.fullmatch(text)
    if match is None:
        return None
    outer, prefix, inner, digits, exponent, trailing, suffix = match.groups("")
    sign = outer + inner + trailing
    if len(sign) > 1 or (prefix and suffix):
        return None
    if suffix == "%":
        exponent = f"e{int(exponent[1:] or 0) - 2}"
    point, comma = (
        float(sign + digits.translate(table) + exponent) if pattern.fullmatch(digits) else math.nan
        for pattern, table in ((_POINT, _FROM_POINT), (_COMMA, _FROM_COMMA))
    )
    return None if math.isnan(point) and math.isnan(comma) else Number(point, comma, prefix or suffix)


@lru_cache(maxsize=_CACHED_CELLS)
def is_number(cell: CellValue) -> bool:
    return parse_number(cell) is not None


def is_missing(cell: CellValue) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING or cell == _MISSING_AT_BUOYS)


def is_text(cell: CellValue) -> bool:
    return not is_missing(cell) and not is_number(cell)


def has_number(row: FileRow) -> bool:
    return any(map(is_number, row.cells))


def starts_with_digit(cell: CellValue) -> bool:
    """Whether a cell is like a date, a time or a row number, as opposed to a name."""
    return isinstance(cell, float) or cell[:1].isdigit()


def quoted(cell: CellValue) -> str:
    """A cell as a message shows it."""
    return repr(label(cell)[:_SHOWN_CHARACTERS])


def label(cell: CellValue) -> str:
    """A cell as a column's name."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def folded(cell: CellValue) -> str:
    """A name without its letter case, its spacing and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label(cell)).casefold().replace("_", " ").split())
