"""Intensity measures, their units, and conversions between them."""
