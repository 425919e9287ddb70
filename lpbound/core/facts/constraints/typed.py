"""A moment as people type it, such as "x^2 <= 0.41" or "0.1 <= x <= 0.2"."""

from __future__ import annotations

import math
import re

from lpbound.base import limits
from lpbound.base.checks import shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import TYPED_NUMBER, Range, typed_number

# A limit, which a sweep's range may have put in brackets.
_NUMBER = rf"\s*+\(?({TYPED_NUMBER})\)?\s*+"


def formula_and_limits(fact: object) -> tuple[str, Range]:
    text = fact.replace("≤", "<=").replace("≥", ">=") if isinstance(fact, str) else ""
    if len(text) <= limits.FORMULA_LENGTH:
        if two_sided := re.fullmatch(rf"{_NUMBER}<=(.+)<={_NUMBER}", text):
            low, formula, high = two_sided.groups()
            return formula.strip(), (typed_number(low), typed_number(high))
        if one_sided := re.fullmatch(rf"(.+)(<=|>=|==|(?<![<>=!])=){_NUMBER}", text):
            formula, relation, limit = one_sided.groups()
            value = typed_number(limit)
            ranges: dict[str, Range] = {"<=": (-math.inf, value), ">=": (value, math.inf)}
            return formula.strip(), ranges.get(relation, value)
    raise InputError(f'A moment must read like "x^2 <= 0.41" or "0.1 <= x <= 0.2", not {shown(fact)}.')
