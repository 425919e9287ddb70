"""Text as HTML. Whatever goes in is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def fragment(title: str, body: str) -> str:
    """A block for a notebook. `body` is HTML already."""
    # Notebooks typeset whatever lies between dollar signs, except inside these classes.
    return (
        f'<div class="lpbound tex2jax_ignore mathjax_ignore"><p><code>{escape(title)}</code></p>{body}</div>'
    )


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


def bullets(texts: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>" if texts else ""
