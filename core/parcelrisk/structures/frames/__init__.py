"""Plane frames with a plastic hinge at each end of each member."""
