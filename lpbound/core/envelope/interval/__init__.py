"""Envelopes of formulas, proved in ball arithmetic. Only this package imports python-flint."""
