"""Turns settings and files into checked objects."""
