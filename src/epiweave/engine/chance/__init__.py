"""The stochastic methods, `leap` and `exact`, on the stops, rates and recording of the ODE's kernels."""
