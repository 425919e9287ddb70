"""What every layer uses: errors, checks of arguments, limits, and writing files and digits safely."""
