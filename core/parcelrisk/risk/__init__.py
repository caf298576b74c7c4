"""Damage, consequences and their totals."""
