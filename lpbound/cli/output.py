"""What a command hands back, and how it is printed."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any

from lpbound.base.errors import CertificateError, InfeasibleError, LpboundError, SolverError


@dataclass
class Output:
    """One result, as text and as JSON, with its exit code."""

    lines: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    code: int = 0

    def show(self, *, as_json: bool) -> int:
        print(json.dumps(_strict(self.data), indent=2, allow_nan=False) if as_json else "\n".join(self.lines))
        return self.code


def exit_code(error: LpboundError) -> int:
    if isinstance(error, InfeasibleError):
        return 3
    return 1 if isinstance(error, CertificateError | SolverError) else 2


def _strict(value: Any) -> Any:
    """Strict JSON has no infinity, which is written as "inf" or "-inf", and no NaN, which is null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(float(value))
    return value
