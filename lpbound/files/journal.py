"""The CSV of a sweep: written row by row, and picked up again where it stopped."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

from lpbound.base.atomic import PathLike, check_output
from lpbound.base.errors import InputError


@contextmanager
def journal(
    path: PathLike, header: str, mark: str, inputs: Iterable[PathLike]
) -> Iterator[tuple[IO[bytes], int, int]]:
    """The file, open for more rows; the number that it has; and how many of them failed.

    Each row starts with its index, and ends with its error and `mark`.
    A file that holds anything else is refused and left as it is. Only half a last line is cut off.
    """
    try:
        with check_output(path, inputs).open("a+b") as file:
            _lock(file, path)
            file.seek(0)
            first = file.readline(len(expected := header.encode()))
            count, failed, end, ours = 0, 0, len(first), expected.startswith(first)
            for line in file if ours else ():
                index = f"{count},".encode()
                whole = line.endswith(b"\n")
                ours = line.startswith(index) and line.endswith(f",{mark}\n".encode())
                if not whole:
                    ours = line.startswith(index) or index.startswith(line)
                if not (ours and whole):
                    break
                count, end = count + 1, end + len(line)
                failed += not line.endswith(f",,{mark}\n".encode())
            if not ours:
                raise InputError(
                    f"{path} exists, and is not the start of this sweep: it, the problem or the data has "
                    "changed. Choose another name, or delete it."
                )
            file.truncate(end)
            file.seek(end)
            file.write(expected[len(first) :])
            try:
                yield file, count, failed
            finally:
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _lock(file: IO[bytes], path: PathLike) -> None:
    """Keep a second run from writing the same rows, where the system has such locks."""
    if hasattr(os, "lockf"):
        try:
            file.seek(0)
            os.lockf(file.fileno(), os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):
            raise InputError(f"Another sweep is writing {path}.") from None
        except OSError:
            pass  # a file system without locks
