"""The two-point solver of Lam and Mottet. It shares no numerics with the engine or the envelopes."""
