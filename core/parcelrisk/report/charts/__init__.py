"""Charts of curves, of decisions, of a derivation and of a calibration."""
