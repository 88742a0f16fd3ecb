"""Many runs of a study: solving them in blocks, what is kept of them, and their statistics."""
