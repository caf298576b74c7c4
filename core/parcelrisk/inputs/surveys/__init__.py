"""A damage survey."""
