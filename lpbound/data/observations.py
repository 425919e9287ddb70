"""Observations as validated floats: a user's list, array or column, or the sample that ships with the package."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.data.codes import warn_of_codes

_NAMES_SHOWN = 12  # so that a message stays within a few lines


def observations(sample: Any) -> Floats:
    """A read-only copy of `sample`: one column of finite numbers that are not all equal.

    There is a warning if a value looks like a code for a missing value.
    """
    if isinstance(sample, str | bytes) or hasattr(sample, "__fspath__"):
        raise InputError(f"sample must hold numbers, not {shown(sample)}. To read a file, use read_sample.")
    _refuse_table(sample)
    if np.ma.is_masked(sample):
        raise InputError("sample has masked values. Drop them first, with sample.compressed().")
    try:
        raw = np.asarray(list(sample) if isinstance(sample, Iterator) else sample)
        holds_text = raw.dtype.kind == "O" and any(map(_is_text, raw.flat))
        if raw.dtype.kind not in "iufO" or holds_text:
            raise TypeError
        values = np.array(raw, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"sample must be one column of real numbers with none missing, not {shown(sample)}."
        ) from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"sample must be one column of numbers, but has shape {values.shape}.")
    if not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))
        raise InputError(
            f"sample has {len(bad):,} missing (NaN) or infinite values, the first at position {bad[0]}. "
            "Drop or replace them."
        )
    if len(values) < 2:
        raise InputError(f"sample needs at least 2 observations, but has {len(values)}.")
    if values.min() == values.max():
        raise InputError(f"Every value of sample is {values[0]:g}, which says nothing about a tail.")
    values.flags.writeable = False
    warn_of_codes(values)
    return values


def _refuse_table(sample: Any) -> None:
    """Ask for one column of a pandas or polars DataFrame that has several."""
    names = list(getattr(sample, "columns", ()))
    if len(names) < 2:
        return
    listed = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    if len(names) > _NAMES_SHOWN:
        listed += ", ..."
    raise InputError(
        f"sample is a DataFrame with {len(names):,} columns: {listed}. Pick one column, as in sample[{names[-1]!r}]."
    )


def _is_text(value: object) -> bool:
    return isinstance(value, str | bytes)


def example_sample() -> Floats:
    """2,000 synthetic losses: lognormal with log-mean 1 and log-sd 1, rounded to 0.001.

    Returns
    -------
    numpy.ndarray
        The same values at every call, in a new array.

    Examples
    --------
    >>> import lpbound as lb
    >>> losses = lb.example_sample()
    >>> len(losses), float(losses.max())
    (2000, 58.325)
    """
    with (files("lpbound") / "examples" / "losses.csv").open(encoding="utf-8") as lines:
        return np.loadtxt(lines, skiprows=1)
