"""Checks of a run's results, which give its last warnings and faults."""
