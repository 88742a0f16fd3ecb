"""Users' files in, tidy frames out. Knows nothing of epidemics."""
