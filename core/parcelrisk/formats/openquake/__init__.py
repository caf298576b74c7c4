"""The files of the OpenQuake engine."""
