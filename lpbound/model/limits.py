"""Sizes past which input is refused at once. docs/limits.md lists them for users."""

FORMULA_LENGTH = 10_000  # characters
FORMULA_DEPTH = 100  # nested brackets, calls, signs and powers
DEGREE = 30  # of a polynomial piece
PIECES = 200_000  # of one function
CONSTRAINTS = 2_000  # moment functions of one tail
SHAPE = 10  # the k of k-monotone
NUMBER_BITS = 20_000  # of the numerator or the denominator of an exact number
