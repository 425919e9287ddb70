"""Questions answered with several solves: cross-validation, quantiles, sweeps."""
