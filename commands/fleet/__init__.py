"""One job on many indices, on this machine's cores or on a Dask cluster."""
