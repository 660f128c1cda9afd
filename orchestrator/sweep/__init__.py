"""Many variants of one config, on Dask."""
