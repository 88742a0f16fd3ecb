"""Expressions, compartments and flows, and their rewriting into pools."""
