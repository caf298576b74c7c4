"""Fragility curves from structural response."""
