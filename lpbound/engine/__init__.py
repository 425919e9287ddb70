"""The linear-programming solver."""
