"""The sample that ships with the package."""

from __future__ import annotations

from importlib.resources import files

import numpy as np

from lpbound.base.checks import Floats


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
