"""Scores, fits or updates a library by a damage survey."""
