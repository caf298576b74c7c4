"""Rows with a location, read a chunk at a time from any vector file or table."""
