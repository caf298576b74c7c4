"""Doubts about an inventory that could be read."""
