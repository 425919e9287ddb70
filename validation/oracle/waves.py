"""The payoffs of smooth.json: waves exp(−decay · x) cos(frequency · x + phase), integrated in closed form."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from validation.oracle.arithmetic import Real, mp

# A decimal without a sign. It stands for the nearest float, as the other numbers of a case do.
NUMBER = r"(\d+(?:\.\d+)?)"
# The one form in which the cases write a wave. Its groups are the decay, the frequency and the phase.
FORMULA = re.compile(rf"exp\(-{NUMBER}\*x\)\*cos\({NUMBER}\*x \+ {NUMBER}\)")


@dataclass(frozen=True)
class Wave:
    """The payoff h(a + s) = Re(amplitude · exp(rate · s)) at the distance s from the threshold a.

    Its integral from 0, taken twice, is H(s) = Re(amplitude · (exp(rate · s) − 1 − rate · s) / rate²).
    """

    amplitude: mp.mpc
    rate: mp.mpc

    def integral(self, s: Real) -> Real:
        """H(s)."""
        return (self.amplitude * (mp.exp(self.rate * s) - 1 - self.rate * s) / self.rate**2).real

    def slope_of_integral(self, s: Real) -> Real:
        """H′(s)."""
        return (self.amplitude * (mp.exp(self.rate * s) - 1) / self.rate).real

    def integral_in_floats(self, s: NDArray[np.float64]) -> NDArray[np.float64]:
        """H at many lengths at once, for a scan."""
        amplitude, rate = complex(self.amplitude), complex(self.rate)
        return (amplitude * (np.exp(rate * s) - 1 - rate * s) / rate**2).real


def wave_of(formula: str, threshold: Real, sign: int) -> Wave:
    """The wave that the formula describes, times the sign."""
    match = FORMULA.fullmatch(formula)
    if match is None:
        raise NotImplementedError(f"{formula} is not of the form exp(-a*x)*cos(b*x + c)")
    decay, frequency, phase = map(float, match.groups())
    if decay == frequency == 0:
        raise NotImplementedError(f"{formula} is a constant, and not a wave")
    rate = mp.mpc(-decay, frequency)
    return Wave(sign * mp.exp(rate * threshold + mp.mpc(0, phase)), rate)
