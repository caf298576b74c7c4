"""Runs one study across many hazard files, libraries or inventories."""
