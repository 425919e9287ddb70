"""Polynomials and piecewise polynomials: exactly, for the proofs, and in floats, for the search."""
