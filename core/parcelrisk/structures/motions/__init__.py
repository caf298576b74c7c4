"""Ground motions: their measures and spectra, their simulation, and the choice of a suite."""
