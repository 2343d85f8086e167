"""Questions that take more than one run: sweeps, comparisons, capacity and sensitivity."""
