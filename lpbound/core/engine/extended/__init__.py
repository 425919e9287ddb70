"""The second pass: exchange steps in extended precision. It proves nothing."""
