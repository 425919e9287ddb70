"""The rows of a JSON document: a list of values, of records or of rows, or an object of columns."""

from __future__ import annotations

import json
import math
import re
from itertools import zip_longest
from typing import Any

from lpbound.base.errors import InputError
from lpbound.data.reader.cells import CellValue, FileRow

# A title such as "[Data]" or "[2024] Claims" also begins with a bracket, but is no JSON.
_OPENING = re.compile(rb'\s*(\{\s*"|\[\s*([-\d.\[{"]|null|NaN|Infinity))')
_PREFACE = re.compile(rb"(\s*+(#|//|```)[^\n]*+\n)++(?=\s*[\[{])")  # comments, or the fence of Markdown
_PRINTED_LIST = re.compile(
    rb"\s*+[\w .=<-]*+[(\[]+((?:[-+.\deE]+,\s+)++[-+.\deE]+)[)\]]+;?\s*"
)  # as R and Python show one
_NO_TABLE = "it is JSON, but holds no single table. Save one list of numbers or of records, or CSV."
_NAME_LINE = 0  # the items count from 1, and their names come before them


def json_rows(data: bytes) -> list[FileRow] | None:
    """One row for each item, below a row of names if there are any. None if the text is not JSON."""
    if preface := _PREFACE.match(data):
        data = data[preface.end() :].rstrip().removesuffix(b"```")
    if printed := _PRINTED_LIST.fullmatch(data):
        data = b"[%b]" % printed[1]
    if not _OPENING.match(data):
        return None
    try:
        return _rows(_parsed(data))
    except (json.JSONDecodeError, RecursionError) as error:
        first_line = data.lstrip().partition(b"\n")[0]
        bracket_is_left_open = first_line.count(b"[") > first_line.count(b"]") + first_line.count(b")")
        is_one_line = b"\n" not in data.strip()
        if first_line.startswith(b"{") or bracket_is_left_open or is_one_line:
            raise InputError(
                f"it looks like JSON, but is malformed ({error}). Mend it, or save it as CSV."
            ) from error
        return None


def _parsed(data: bytes) -> Any:
    try:
        return json.loads(data, parse_int=float)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    items = [json.loads(line, parse_int=float) for line in data.splitlines() if line.strip()]  # JSON Lines
    if not all(isinstance(item, type(items[0])) for item in items):
        raise json.JSONDecodeError("Its lines are not of one kind", "", 0)
    return items


def _rows(document: Any) -> list[FileRow]:
    if isinstance(document, dict):
        return _rows_of_object(document)
    if all(isinstance(item, dict) for item in document):
        records = [_flattened(item) for item in document]
        names = list(dict.fromkeys(name for record in records for name in record))
        return _table(names, [[record.get(name) for name in names] for record in records])
    return _table([], [item if isinstance(item, list) else [item] for item in document])


def _rows_of_object(document: dict[str, Any]) -> list[FileRow]:
    if _is_indexed(document):
        return _rows(list(document.values()))
    fields = _flattened(document)
    lists = {name: value for name, value in fields.items() if isinstance(value, list) and value}
    tables = [name for name, items in lists.items() if isinstance(items[0], list | dict)]
    if len(tables) == len(lists) == 1:
        return _rows(lists[tables[0]])
    if tables or not lists:
        raise InputError(_NO_TABLE)
    short_names = [name.rpartition(".")[2] if name not in document else name for name in lists]
    names = short_names if len(set(short_names)) == len(lists) else list(lists)
    return _table(names, list(zip_longest(*lists.values())))


def _is_indexed(document: dict[str, Any]) -> bool:
    """Whether an object is a list with dates or row numbers for keys, as pandas writes a column."""
    return len(document) > 1 and all(
        key[:1].isdigit() and not isinstance(document[key], list) for key in document
    )


def _flattened(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The fields of an object, with those of an inner object named "outer.inner"."""
    fields = {}
    for name, value in record.items():
        if isinstance(value, dict) and _is_indexed(value):
            fields[prefix + name] = list(value.values())
        elif isinstance(value, dict):
            fields.update(_flattened(value, f"{prefix}{name}."))
        else:
            fields[prefix + name] = value
    return fields


def _table(names: list[str], items: list[Any]) -> list[FileRow]:
    if items and all(isinstance(value, list | dict) for item in items for value in item):
        raise InputError(_NO_TABLE)
    header = [FileRow(_NAME_LINE, list(names))] if names else []
    return header + [FileRow(line, list(map(_cell, item))) for line, item in enumerate(items, 1)]


def _cell(value: Any) -> CellValue:
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else value
    return value.strip() if isinstance(value, str) else json.dumps(value)
