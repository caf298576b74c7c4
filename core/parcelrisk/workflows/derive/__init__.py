"""Derives a library from a model file."""
