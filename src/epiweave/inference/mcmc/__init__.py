"""Markov chain Monte Carlo on the posterior of the smooth model."""
