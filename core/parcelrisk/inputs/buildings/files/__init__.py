"""The files of an inventory, opened and joined, with a role for each column."""
