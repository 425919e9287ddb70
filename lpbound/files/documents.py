"""TOML and JSON documents, read strictly."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from collections.abc import Collection
from typing import Any

from lpbound.base.checks import shown, suggestion
from lpbound.base.errors import InputError

# tomllib takes time quadratic in the parts of a dotted key.
_DOTTED = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){200}""")


def parse_document(text: str) -> Any:
    """JSON if the text opens with a brace or a slash, which TOML never does; otherwise TOML."""
    kind = "JSON" if text.lstrip().startswith(("{", "/")) else "TOML"
    try:
        if kind == "JSON":
            return json.loads(text, object_pairs_hook=_unique)
        if _DOTTED.search(text):
            raise RecursionError
        return tomllib.loads(re.sub("\r\n?", "\n", text))
    except RecursionError:
        raise InputError("it is nested too deeply.") from None
    except ValueError as error:
        cause = "a number has too many digits" if "integer string" in str(error) else error
        raise InputError(f"it is not valid {kind}: {cause}.") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would show one value to a reader and another to the program."""
    by_key = dict(pairs)
    if len(by_key) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {shown(repeated)} is repeated")
    return by_key


def table(
    value: Any, where: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """`value`, which must be a table with these keys and no others."""
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table of keys and values, not {shown(value)}.")
    known = [*required, *optional]
    for key in value:
        if key not in known:
            advice = suggestion(key, known) or f" The keys are {', '.join(known)}."
            raise InputError(f"{where} has the unknown key {shown(key)}.{advice}")
    for key in required:
        if key not in value:
            raise InputError(f"{where} lacks the key {key!r}.")
    return value


def check_version(version: Any, latest: int) -> None:
    if type(version) not in (int, float):
        raise InputError(
            f"its version must be a number without quotation marks, such as {latest}, not {shown(version)}."
        )
    if version not in range(1, latest + 1):
        raise InputError(
            f"its version is {shown(version)}, and this lpbound reads up to version {latest}. "
            "A file from a later release needs a newer lpbound."
        )
