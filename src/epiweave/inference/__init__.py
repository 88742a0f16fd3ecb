"""Fitting to reported counts, forecasting, and scoring forecasts."""
