"""From a distribution or a sample to a tail."""
