"""Writing a file so that nothing is lost."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from lpbound.model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The file that `path` stands for, if it can be written without replacing one of `inputs`."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist.")
    if target.exists():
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
