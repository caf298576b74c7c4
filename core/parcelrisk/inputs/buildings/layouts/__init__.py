"""The layouts of well-known inventories, each a file of data."""
