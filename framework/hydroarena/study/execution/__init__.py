"""Runs the planned jobs, on this machine or on a Dask cluster."""
