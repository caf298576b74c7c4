"""The dock, its tabs and their panels."""
