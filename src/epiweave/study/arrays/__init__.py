"""One scenario of a study as the plain arrays that the engine runs."""
