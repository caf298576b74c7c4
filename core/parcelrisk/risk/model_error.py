"""The errors that all buildings share, and that no sum over a town averages out."""

MODEL_ERROR = 0.4
BETWEEN_SHARE = 0.3
