"""Labelled results, their analysis, and their files."""
