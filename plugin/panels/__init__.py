"""The dock, with one module for each panel."""
