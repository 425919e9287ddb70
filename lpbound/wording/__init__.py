"""What lpbound says beside its numbers, worded once for the terminal, Python, JSON and the report."""
