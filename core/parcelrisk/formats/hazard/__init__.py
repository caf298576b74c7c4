"""Hazard files: rasters, ShakeMaps and hazard curves."""
