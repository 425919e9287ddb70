"""Observations as validated floats: a user's list, array or column, or the sample that ships with the package."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.data.codes import warn_of_codes
from lpbound.data.ordered import Counts

_NAMES_SHOWN = 12  # so that a message stays within a few lines


class Observations(NamedTuple):
    """In their own order."""

    values: Floats
    #: None if each value was observed once.
    counts: Counts | None = None

    @property
    def size(self) -> int:
        return len(self.values) if self.counts is None else int(self.counts.sum())


def observations(sample: Any, counts: Any = None) -> Observations:
    """A copy of `sample`: one column of finite numbers that are not all equal. Those never observed are left out.

    There is a warning if a value looks like a code for a missing value.
    """
    values, seen = real_column(sample), None
    if not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))
        raise InputError(
            f"sample has {len(bad):,} missing (NaN) or infinite values, the first at position {bad[0]}. "
            "Drop or replace them."
        )
    if counts is not None:
        seen = whole_counts(real_column(counts, "counts"), len(values))
        values, seen = values[seen > 0], seen[seen > 0]
        seen.flags.writeable = False
    if (size := Observations(values, seen).size) < 2:
        raise InputError(f"sample needs at least 2 observations, but has {size}.")
    if values.min() == values.max():
        raise InputError(f"Every value of sample is {values[0]:g}, which says nothing about a tail.")
    values.flags.writeable = False
    warn_of_codes(values, seen)
    return Observations(values, seen)


def whole_counts(counts: Floats, rows: int) -> Counts:
    """Raises InputError, with the reason, for rates and weights."""
    if len(counts) != rows:
        raise InputError(f"counts has {len(counts):,} entries, for {rows:,} values.")
    is_count = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    if not is_count.all():
        raise InputError(
            f"counts must be whole numbers from 0 up, but one is {counts[~is_count][0]:g}. The confidence level rests "
            "on how many independent observations there were, which rates, shares and weights do not say."
        )
    if counts.sum() > limits.OBSERVATIONS:
        raise InputError(f"The counts add up to more than the limit of {limits.OBSERVATIONS:,}.")
    return counts.astype(np.int64)


def real_column(sample: Any, name: str = "sample") -> Floats:
    """A copy, in which NaN may stand for a missing value."""
    if isinstance(sample, str | bytes) or hasattr(sample, "__fspath__"):
        raise InputError(f"{name} must hold numbers, not {shown(sample)}. To read a file, use read_sample.")
    _refuse_table(sample, name)
    if np.ma.is_masked(sample):
        raise InputError(f"{name} has masked values. Drop them first, with {name}.compressed().")
    try:
        raw = np.asarray(list(sample) if isinstance(sample, Iterator) else sample)
        holds_text = raw.dtype.kind == "O" and any(map(_is_text, raw.flat))
        if raw.dtype.kind not in "iufO" or holds_text:
            raise TypeError
        values = np.array(raw, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be one column of real numbers with none missing, not {shown(sample)}."
        ) from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"{name} must be one column of numbers, but has shape {values.shape}.")
    return values


def _refuse_table(sample: Any, name: str) -> None:
    """Ask for one column of a pandas or polars DataFrame that has several."""
    names = list(getattr(sample, "columns", ()))
    if len(names) < 2:
        return
    listed = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    if len(names) > _NAMES_SHOWN:
        listed += ", ..."
    raise InputError(
        f"{name} is a DataFrame with {len(names):,} columns: {listed}. Pick one column, as in {name}[{names[-1]!r}]."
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
