"""The next-generation matrix of any model, as maps that need never be formed."""
