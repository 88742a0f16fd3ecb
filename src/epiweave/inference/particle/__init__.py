"""The posterior of the stochastic model, by particle filters."""
