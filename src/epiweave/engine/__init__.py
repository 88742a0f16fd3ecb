"""Arrays in, arrays out: the solvers."""
