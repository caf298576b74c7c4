"""The form of a study, with one module for each of its groups."""
