"""The hazard: its files, their measures and units, and its kind."""
