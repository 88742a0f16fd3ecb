"""Epidemics across connected regions."""
