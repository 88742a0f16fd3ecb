"""The study file: reading it, checking it, and turning it into plain arrays."""
