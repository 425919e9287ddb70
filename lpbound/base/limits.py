"""Sizes past which input is refused at once. docs/limits.md lists them for users."""

FORMULA_LENGTH = 10_000  # characters
FORMULA_DEPTH = 100  # nested brackets
DEGREE = 30  # of a polynomial piece
PIECES = 200_000  # of one function
CONSTRAINTS = 2_000  # moment functions of one tail
WITNESS_PARTS = 20_000  # in a certificate
SHAPE = 10  # the k of k-monotone
NUMBER_BITS = 20_000  # of the numerator or the denominator of an exact number
SAMPLE_BYTES = 2_000_000_000
UNPACKED_BYTES = 500_000_000  # of a compressed sample file or a workbook
PROBLEM_BYTES = 20_000_000
CERTIFICATE_BYTES = 200_000_000
CERTIFICATE_DIGITS = 4_000  # of an integer in a certificate, and of the common denominator of them all
RANGE_VALUES = 1_000_000  # of one range in a problem file
CELLS = 10_000  # of a cover
OBSERVATIONS = 10**10  # in a table of counts; beyond it, SciPy's beta quantiles lose their accuracy
WRITTEN_OUT = 20_000_000  # observations, from a table of counts, for the kde method
