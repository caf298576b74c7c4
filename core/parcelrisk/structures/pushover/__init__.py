"""Pushover and the capacity spectrum (Rossetto & Elnashai 2005)."""
