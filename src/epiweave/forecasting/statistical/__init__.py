"""Forecasts learnt from the counts alone, pooled over regions, years and other series."""
