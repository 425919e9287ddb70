"""Interpolation at the Chebyshev points of panels."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from lpbound.base.checks import Floats

_DEGREE = 10
# The two ends lie this share of the width inside, so that a jump at a panel's edge is not seen.
_INSET = 1e-13
_NODES = np.clip((1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2, _INSET, 1 - _INSET)

#: From a row of values at the nodes to the coefficients of Chebyshev polynomials.
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
#: From those to the coefficients of the slope, in the same basis.
TO_SLOPE = np.array([chebyshev.chebder(row) for row in np.eye(_DEGREE + 1)], dtype=float)
#: From Chebyshev coefficients to those of the powers of a coordinate that runs from 0 to 1.
TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(j, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - j))
        for j in range(_DEGREE + 1)
    ]
)


def nodes(left: Floats, right: Floats) -> Floats:
    """A row for each panel."""
    points: Floats = left[:, None] + (right - left)[:, None] * _NODES
    return points


def halves(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The left and the right ends of the panels' halves, in the panels' order."""
    middle = (left + right) / 2
    return np.column_stack([left, middle]).ravel(), np.column_stack([middle, right]).ravel()
