"""One package or module for each thing that a user runs."""
