"""How a command ends: its exit code, and its result as strict JSON or in the characters that a terminal has."""

from __future__ import annotations

import codecs
import io
import json
import math
import sys
import unicodedata
from fractions import Fraction
from typing import Any

from lpbound.base.errors import CertificateError, InfeasibleError, LpboundError, SolverError

# Exit codes.
SUCCESS = 0
FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
# The exit code after a signal is 128 plus its number, as shells report it.
INTERRUPTED = 130
BROKEN_PIPE = 141

# The name under which `codecs` knows the handler that writes stand-ins.
_HANDLER = "lpbound.stand_ins"
# The stand-ins for signs that Unicode does not decompose into ASCII.
_SIGNS = {
    "−": "-", "–": "-", "—": "--", "×": "x", "·": "*", "÷": "/", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=",
    "≈": "~", "∞": "inf", "√": "sqrt", "∫": "integral", "Σ": "sum", "∂": "d", "→": "->", "↦": "->", "′": "'",
    "″": "''", "…": "...", "⋯": "...", "‘": "'", "’": "'", "“": '"', "”": '"', "€": "EUR", "£": "GBP", "¥": "JPY",
}  # fmt: skip
# What comes before a run of raised or lowered characters, by Unicode's tag for them.
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def show(lines: list[str], data: dict[str, Any], *, as_json: bool) -> None:
    """Print one result, which is given both as text and as JSON."""
    print(json.dumps(_strict(data), indent=2, allow_nan=False) if as_json else "\n".join(lines))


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


def use_stand_ins() -> None:
    """Make standard output and standard error write a stand-in for whatever they cannot encode."""
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, end = error.object, error.start + 1
    script = _script(text[error.start])
    # An exponent is replaced whole, even if the encoding has some of its digits.
    while script and end < len(text) and _script(text[end]) == script:
        end += 1
    return script + "".join(map(_stand_in, text[error.start : end])), end


def _script(character: str) -> str:
    tag = unicodedata.decomposition(character).partition(" ")[0]
    return _SCRIPTS.get(tag, "")


def _stand_in(character: str) -> str:
    """A character in ASCII. One that has no plain form, as in a name in another script, keeps its escape."""
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER") and len(name.split()) == 4:
        return name.split()[-1].lower().replace("lamda", "lambda")
    parts = unicodedata.normalize("NFKD", character)
    plain = "".join(_SIGNS.get(part, part) for part in parts if not unicodedata.combining(part))
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()
