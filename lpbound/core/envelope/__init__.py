"""Piecewise polynomials that enclose a payoff from below and from above."""
