"""What a user may know besides a tail's mass, density and slope. Each kind has one file."""
