"""Structural analysis, and the fitting of fragility curves to its results."""
