"""A study as QGIS holds it, and as the engine takes it."""
