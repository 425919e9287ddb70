"""Reading samples and writing files."""
