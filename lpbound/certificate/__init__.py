"""The checker. It takes a problem and a dual vector, and imports no solver."""
