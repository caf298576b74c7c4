"""An input with all the files that belong to it: their checksums, and whether they change during a run."""
