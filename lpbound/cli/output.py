"""What a command hands back, and how it is printed."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from lpbound.base.errors import CertificateError, InfeasibleError, LpboundError, SolverError

# Exit codes. The last two are 128 plus the number of the signal, as shells report it.
SUCCESS = 0
FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130
BROKEN_PIPE = 141


@dataclass
class Output:
    """One result, as text and as JSON, with its exit code."""

    lines: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    code: int = SUCCESS

    def show(self, *, as_json: bool) -> int:
        if as_json:
            print(json.dumps(_strict(self.data), indent=2, allow_nan=False))
        else:
            print("\n".join(self.lines))
        return self.code


def exit_code(error: LpboundError) -> int:
    if isinstance(error, InfeasibleError):
        return INFEASIBLE
    return FAILED if isinstance(error, CertificateError | SolverError) else BAD_INPUT


def _strict(value: Any) -> Any:
    """Strict JSON has no infinity, which is written as "inf" or "-inf", and no NaN, which is null.

    A fraction is written as its nearest float.
    """
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, Fraction):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(float(value))
    return value
