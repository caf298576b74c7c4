"""Accelerograms, and the results of an engineer's own structural analyses."""
