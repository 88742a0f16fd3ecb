"""A scenario as SBML Level 3."""
