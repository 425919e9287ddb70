"""The columns that may improve the LP: those where r/w is stationary, for the residual r = H − Σ yᵢ Gᵢ.

For a piecewise polynomial, these are the sign changes of a polynomial, and all are found. For a wave they come from a
scan in floats, which would miss a peak between two of its points.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from validation.oracle.arithmetic import Real, bisect
from validation.oracle.polynomials import Polynomial
from validation.oracle.problem import Column, Interval, Problem
from validation.oracle.waves import Wave

# The search stays between these lengths. The columns at 0 and at ∞ stand for the rest.
SHORTEST, LONGEST = Real("1e-20"), Real("1e25")
# The lengths of the scan: up to 200, over 1,000 to a period of the fastest wave in the cases, and then ever fewer.
SCAN = np.concatenate([np.linspace(1e-3, 200, 200_000), np.geomspace(200.1, 1e9, 3000)])
# So many of the scan's highest peaks are refined: twice the three points that a worst case for a wave can need.
REFINED_PEAKS = 6


def candidates(problem: Problem, dual: list[Real]) -> list[Column]:
    """A column for each peak of r/w inside a cell, and perhaps for some troughs."""
    columns = []
    for cell, lengths in enumerate(problem.cells):
        residual = problem.objective[cell]
        for multiplier, row in zip(dual, problem.rows, strict=True):
            residual -= row.function[cell].times(multiplier)
        if problem.wave:
            found = peaks_with_wave(problem.wave, residual, problem.weight)
        else:
            found = stationary_points(residual, problem.weight, lengths)
        columns += [problem.column(cell, length) for length in found]
    return columns


def stationary_points(residual: Polynomial, weight: Polynomial, lengths: Interval) -> list[Real]:
    """(r/w)′ has the sign of r′w − rw′."""
    numerator = residual.derivative() * weight - residual * weight.derivative()
    return numerator.sign_changes(max(lengths.low, SHORTEST), min(lengths.high, LONGEST))


def peaks_with_wave(wave: Wave, polynomial: Polynomial, weight: Polynomial) -> list[Real]:
    """The highest peaks of r/w, where r is the wave's integral plus the polynomial."""
    heights = (wave.integral_in_floats(SCAN) + on_the_scan(polynomial)) / on_the_scan(weight)
    peaks = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    highest = peaks[np.argsort(-heights[peaks])[:REFINED_PEAKS]]
    slope, weight_slope = polynomial.derivative(), weight.derivative()

    def numerator(s: Real) -> Real:
        """r′w − rw′."""
        residual, residual_slope = wave.integral(s) + polynomial(s), wave.slope_of_integral(s) + slope(s)
        return residual_slope * weight(s) - residual * weight_slope(s)

    return [bisect(numerator, Real(SCAN[peak - 1]), Real(SCAN[peak + 1])) for peak in highest]


def on_the_scan(polynomial: Polynomial) -> NDArray[np.float64]:
    return polyval(SCAN, [float(coefficient) for coefficient in polynomial.coefficients] or [0.0])
