"""Computes runs: in threads, in child processes and on Dask."""
