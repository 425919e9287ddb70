"""Writing a file so that nothing is lost."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from lpbound.base.checks import shown
from lpbound.base.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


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
