"""The Python and NumPy functions that carry out the steps of a formula."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lpbound.core.payoffs.steps import UNARY

#: These serve for floats, arrays, fractions and balls alike.
COMPARISONS: dict[str, Callable[..., Any]] = {"<": operator.lt, "<=": operator.le, "==": operator.eq}
#: The arithmetic in floats. NumPy has no erf or erfc.
NUMPY: dict[str, Callable[..., Any]] = {op: getattr(np, op) for op in UNARY if hasattr(np, op)} | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
