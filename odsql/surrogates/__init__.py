"""Gaussian processes that predict an output on a grid. They know nothing of searches or studies."""
