"""Where evaluations run: in this thread, in worker processes, on an executor or on Dask."""
