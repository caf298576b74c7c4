"""Hazard maps and how buildings sample them."""
