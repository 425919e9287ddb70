"""The first pass: an LP on a growing grid, and Newton's method, in floats. It proves nothing."""
