"""Payoffs, tails and errors: immutable, and validated when built."""
