"""Search methods, which propose grid points and are told their outcomes. See `registry.py`."""
