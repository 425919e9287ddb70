"""The moment problem, and the checks of both sides of a bound on it."""
