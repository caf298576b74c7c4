"""The model file, its checks, and the pipeline that derives a library from it."""
