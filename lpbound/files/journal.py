"""The CSV of a sweep: written row by row, and picked up again where it stopped."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

from lpbound.base.errors import InputError
from lpbound.base.storage import PathLike, check_output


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
            expected = header.encode()
            written = file.readline(len(expected))
            if not expected.startswith(written):
                raise _not_this_sweep(path)
            count, failed = _keep_whole_rows(file, mark, path)
            file.write(expected[len(written) :])
            try:
                yield file, count, failed
            finally:
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _keep_whole_rows(file: IO[bytes], mark: str, path: PathLike) -> tuple[int, int]:
    """Read on from the header, and cut off half a last line. Returns the number of rows, and of failed ones."""
    ending = f",{mark}\n".encode()
    ending_without_error = b"," + ending
    count = failed = 0
    end = file.tell()
    for line in file:
        index = f"{count},".encode()
        if not line.endswith(b"\n"):
            # The run may have stopped anywhere in the row, even within its index.
            if line.startswith(index) or index.startswith(line):
                break
            raise _not_this_sweep(path)
        if not (line.startswith(index) and line.endswith(ending)):
            raise _not_this_sweep(path)
        count += 1
        end += len(line)
        if not line.endswith(ending_without_error):
            failed += 1
    file.truncate(end)
    file.seek(end)
    return count, failed


def _not_this_sweep(path: PathLike) -> InputError:
    return InputError(
        f"{path} exists, and is not the start of this sweep: it, the problem or the data has "
        "changed. Choose another name, or delete it."
    )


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
