"""Running tasks here or on Dask, and storing them. Nothing in here knows of shops."""
