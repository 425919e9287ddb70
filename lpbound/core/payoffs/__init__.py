"""Functions of the outcome: piecewise polynomials, formulas and callables."""
