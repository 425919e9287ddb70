"""The two-point solver of Lam and Mottet. It shares no code with the engine."""
