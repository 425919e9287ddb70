"""Envelopes of formulas, proved in ball arithmetic. Importing a module from here imports python-flint."""
