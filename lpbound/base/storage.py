"""Reading a file or standard input within a limit of size, and writing a file so that nothing is lost."""

from __future__ import annotations

import codecs
import io
import os
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TypeAlias

from lpbound.base.checks import shown
from lpbound.base.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
# The suffixes of documents and pictures that are neither HTML nor JSON.
_OTHER_FORMATS = (
    ".pdf",
    ".png",
    ".svg",
    ".jpg",
    ".jpeg",
    ".doc",
    ".docx",
    ".odt",
    ".xls",
    ".xlsx",
    ".pptx",
    ".zip",
)


def refuse_other_format(path: PathLike, suffix: str) -> None:
    """A file of the format with this suffix must not get a name under which another program would fail to open it."""
    given = Path(path).suffix.lower()
    if given in _OTHER_FORMATS:
        advice = " A browser can print it to PDF." if (suffix, given) == (".html", ".pdf") else ""
        raise InputError(
            f"Cannot write {path}: the file is {suffix[1:].upper()}, so end its name in {suffix}.{advice}"
        )


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The file that `path` stands for, if it can be written without replacing one of `inputs`."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or str(path) in ("", "-"):
        raise InputError(f"Cannot write {shown(path)}: that is not the name of a file.")
    target = Path(os.path.realpath(path))
    # Standard input may be a file too.
    inputs = ["/dev/stdin" if source == "-" else source for source in inputs]
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: its folder does not exist.")
    if os.path.exists(target):
        if not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise InputError(f"Refusing to write {path}: it is an input. Choose another name.")
    return target


def write_atomic(path: PathLike, data: bytes, *, inputs: Iterable[PathLike] = ()) -> None:
    """Replace `path` by `data` in one step: a failure leaves the old file whole."""
    try:
        target = check_output(path, inputs)
        scratch = target.with_name(f".lpbound-{uuid.uuid4().hex}.tmp")
        try:
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


_CHUNK_BYTES = 1 << 24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def source_name(path: PathLike) -> str:
    """How messages call an input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name or '-', not {type(path).__name__}.")
    return "standard input" if path == "-" else os.fspath(path)


def load(path: PathLike, limit: int) -> bytes:
    """The content of a file, or of standard input for "-", if it has at most `limit` bytes."""
    too_large = InputError(f"it is larger than the limit of {limit:,} bytes.")
    try:
        if path == "-":
            return drain(getattr(sys.stdin, "buffer", sys.stdin), limit, too_large)
        size = os.path.getsize(path)
        if size > limit:
            raise too_large
        size_is_known = size > 0 and os.path.isfile(path)
        with open(path, "rb") as file:
            return file.read() if size_is_known else drain(file, limit, too_large)
    except OSError as error:
        raise InputError(f"{error.strerror or error}.") from error
    except ValueError as error:  # a null byte in the name, a closed stream, or the limit
        raise InputError(str(error)) from error


def drain(stream: IO[bytes] | IO[str], limit: int, too_large: InputError) -> bytes:
    """Read in chunks, because a pipe or a compressed stream does not say how long it is."""
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        buffer.write(chunk.encode() if isinstance(chunk, str) else chunk)
        if buffer.tell() > limit:
            raise too_large
    return buffer.getvalue()


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    if head.count(0) < 2:  # one stray zero is no sign of it
        return None
    zeros_come_first = head[0::2].count(0) > head[1::2].count(0)
    return "utf-16-be" if zeros_come_first else "utf-16-le"


def decode(data: bytes, encoding: str | None = None) -> str:
    """By `encoding`, or a byte-order mark, or as UTF-8, or else as Windows-1252."""
    encoding = encoding or _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        if encoding is None:
            # Code pages agree on digits and delimiters: a wrong guess can garble a name, not a value.
            return data.decode("cp1252", errors="replace")
        raise InputError(f"it cannot be read as {encoding} text ({error}).") from error
