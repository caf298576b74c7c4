"""One reader for each kind of hazard. `registry.py` lists them."""
