"""Questions that take many runs: sweeps, searches and sensitivity."""
