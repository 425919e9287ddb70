"""Text as aligned columns, HTML, TeX and Markdown. Nothing that a user wrote can act as markup."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape

# A table is shown whole up to the first of these lengths, and else by so many rows at each end.
_MOST_ROWS, _END_ROWS = 60, 10


def block(body: str) -> str:
    """For a notebook. `body` is HTML already."""
    # Notebooks typeset whatever lies between dollar signs, except inside these classes.
    return f'<div class="lpbound tex2jax_ignore mathjax_ignore">{body}</div>'


def fragment(title: str, body: str) -> str:
    return block(f"<p><code>{escape(title)}</code></p>{body}")


def side_by_side(columns: Mapping[str, Mapping[str, str]]) -> str:
    """A table with a column for each heading, and a row for each name that some column has."""
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [(name, *(column.get(name, "") for column in columns.values())) for name in names]
    return table(("", *columns), rows)


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def aligned(rows: Sequence[Sequence[str]], *, right: Sequence[int] = ()) -> list[str]:
    """Columns two spaces apart. Those at the positions `right` end in one line, and the others start in one."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def shortened(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Of a long table, the two ends with a row of dots between them."""
    if len(rows) <= _MOST_ROWS:
        return list(rows)
    return [*rows[:_END_ROWS], ["..."] * len(rows[0]), *rows[-_END_ROWS:]]


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>"


def bullets(texts: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>" if texts else ""


_TOKEN = re.compile(r"[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?|[A-Za-z][A-Za-z0-9]*|\*\*|[<>=!]=|\S")
_SYMBOLS = {
    "<=": r"\le", ">=": r"\ge", "≤": r"\le", "≥": r"\ge", "==": "=", "!=": r"\ne", "<": r"\lt", ">": r"\gt",
    "*": r"\cdot", "×": r"\cdot", "−": "-", "%": r"\%", "pi": r"\pi", "^": r"\uparrow", "**": r"\uparrow",
    "and": r"\land", "or": r"\lor", "not": r"\lnot", "x": "x", "X": "x",
} | {plain: plain for plain in "+-/()[],."}  # fmt: skip


def formula_in_tex(text: str) -> str:
    """Token by token. A sign that no formula has becomes a question mark."""
    tokens, written = _TOKEN.findall(text), list[str]()
    while tokens:
        token = tokens.pop(0)
        if token in ("^", "**") and tokens and tokens[0][0].isdigit() and written[-1:] != ["}"]:
            written += ["^{", tokens.pop(0), "}"]
        elif token in _SYMBOLS:
            written.append(_SYMBOLS[token])
        elif token.isascii() and token[0].isalnum():
            written.append(token if token[0].isdigit() else rf"\operatorname{{{token}}}")
        else:
            written.append("?")
    return " ".join(written)


def verbatim(text: str) -> str:
    """A block of Markdown that shows the text as it is."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"
