"""The study file, its checks, and the pipeline that runs it."""
