"""One study across many hazard maps, libraries or inventories."""
