"""Single-degree and shear-stick models."""
