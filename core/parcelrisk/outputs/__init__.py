"""Turns results into tables, the summary, map data and pages."""
