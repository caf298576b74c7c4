"""Threads, processes and Dask. It knows nothing of studies."""
