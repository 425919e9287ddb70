"""One adapter for each way to solve an LP in floats."""
