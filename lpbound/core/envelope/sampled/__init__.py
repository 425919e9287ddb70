"""Envelopes that rest on a function's sampled values."""
