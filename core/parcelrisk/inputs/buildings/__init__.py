"""The inventory, with its parcels and zones."""
