"""Where work runs: in shards, on this machine or on a Dask cluster."""
