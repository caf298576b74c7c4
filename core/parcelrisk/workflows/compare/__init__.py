"""Takes the difference of two runs."""
