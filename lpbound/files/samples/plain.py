"""A long column of bare numbers, parsed by NumPy."""

from __future__ import annotations

from functools import cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.files.samples.column import TOTAL
from lpbound.files.samples.layout import Layout

# Small enough to stay in the processor's cache.
_BLOCK_BYTES = 1 << 16


def read_plain_column(data: bytes, layout: Layout, mark: str, delimiter: str | None) -> Floats | None:
    """The values of `read_column` at C speed, or None unless every row is full and its value is a bare number."""
    start = 0
    for _ in range(layout.skip):
        start = data.index(b"\n", start) + 1
    # NumPy lets an unclosed quotation mark swallow rows, so only quotes that pair up on their line may pass.
    if data.find(b'"', start) >= 0 and not _quotes_pair_up(data[start:]):
        return None
    if TOTAL.search(data[-4096:].decode(errors="ignore").rstrip(" \t\n,;|").rpartition("\n")[2]):
        return None
    if mark == ",":
        if delimiter == ",":
            return None
        data = data.translate(bytes.maketrans(b",.", b".,"))
    blocks = []
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        try:
            blocks.append(_block(data[start:end], layout, delimiter))
        except ValueError:
            return None
        if not np.isfinite(blocks[-1]).all():
            return None
        start = end
    return np.concatenate(blocks)


def _block(data: bytes, layout: Layout, delimiter: str | None) -> Floats:
    separator = delimiter or ","
    skeleton = data.translate(None, _all_but(f'{separator}"\n'))
    count = len(skeleton) // layout.width
    row = f"{separator * (layout.width - 1)}\n".encode()
    if delimiter != " " and data.endswith(b"\n") and skeleton == row * count:
        # Every row is full and has no quotes. NumPy reads them faster as one long line.
        line, columns = (
            data.decode().replace("\n", separator),
            range(layout.index, len(skeleton), layout.width),
        )
        return np.loadtxt([line], delimiter=separator, usecols=columns, comments=None, ndmin=1)
    if data.isspace():
        return np.zeros(0)
    # One field for each column makes NumPy check the width of every row.
    fields = [(str(i), "f8" if i == layout.index else "U1") for i in range(layout.width)]
    table = np.loadtxt(
        data.decode().split("\n"),
        dtype=fields,
        delimiter=None if delimiter == " " else delimiter,
        comments=None,
        quotechar='"',
        ndmin=1,
    )
    return np.ascontiguousarray(table[str(layout.index)])


@cache
def _all_but(kept: str) -> bytes:
    return bytes(set(range(256)) - set(kept.encode()))


def _quotes_pair_up(data: bytes) -> bool:
    return b'"' not in data.translate(None, _all_but('"\n')).replace(b'""', b"")
