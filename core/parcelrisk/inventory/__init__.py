"""Buildings, their classes, and the parcels and zones that hold them."""
