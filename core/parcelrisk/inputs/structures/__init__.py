"""The structures, motions and damage states of a model file."""
