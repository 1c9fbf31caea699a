"""Search methods. They propose grid points and are told outcomes, and nothing else."""
