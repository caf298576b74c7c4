"""Tells a file that is cut off. GDAL reads many of those as far as they go, and says nothing."""
