"""Reading a column of observations from a file."""
