"""Bytes in and out: a package for each family of files."""
