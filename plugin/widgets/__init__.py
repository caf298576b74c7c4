"""Widgets that the tabs and the form share."""
