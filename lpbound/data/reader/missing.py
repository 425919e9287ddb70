"""The codes for a missing value that the user names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.data.codes import FILL_SIZE, equal_to_code
from lpbound.data.reader.cells import CellValue, Number, parse_number

Missing: TypeAlias = str | float | Iterable[str | float] | None

_FILL_DIGITS = 1e-5  # a fill value is printed with six digits or more: 9.96921e36, 9.969209968386869e36


@dataclass(frozen=True)
class MissingCodes:
    """Texts match in any letter case, and numbers by their value."""

    texts: frozenset[str]
    numbers: frozenset[float]

    def has_text(self, cell: CellValue) -> bool:
        return isinstance(cell, str) and cell.casefold() in self.texts

    def has_number(self, number: Number) -> bool:
        """Whether a cell is a code under every decimal mark that fits it."""
        if number.mark is not None:
            return number.under(number.mark) in self.numbers
        return number.point in self.numbers and number.comma in self.numbers

    def among(self, values: Floats) -> NDArray[np.bool_]:
        """Which of the values are codes."""
        found = np.zeros(len(values), dtype=bool)
        for code in self.numbers:
            if abs(code) >= FILL_SIZE:
                found |= np.abs(values / code - 1) <= _FILL_DIGITS
            else:
                found |= equal_to_code(values, code)
        return found


def missing_codes(missing: Missing) -> MissingCodes:
    """The argument `missing` of `read_sample`, checked."""
    if missing is None:
        missing = []
    is_list = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    codes: list[object] = list(missing) if is_list else [missing]  # type: ignore[arg-type]
    texts, numbers = set(), set()
    for code in codes:
        if isinstance(code, bool) or not isinstance(code, str | Real | Decimal):
            raise InputError(
                f"missing (--missing) must be a text, a number or a list of them, not {shown(code)}."
            )
        text = str(code).strip()
        number = parse_number(text)
        value = math.nan if number is None else number.under(number.mark)
        listed = [parse_number(part) for part in re.split(r"[,; ]+", text)]
        if math.isfinite(value):
            numbers.add(value)
        elif all(listed):  # "-9999,-999" is no number, but two
            numbers.update(part.point for part in listed if part)
        else:
            texts.add(text.casefold())
    return MissingCodes(texts=frozenset(texts), numbers=frozenset(numbers))
