"""Runs or checks a study."""
