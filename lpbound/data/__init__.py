"""From observations or a known distribution to facts, and what else a sample can tell."""
