"""The structures, motions, damage states and tables of a model file, as checked objects."""
