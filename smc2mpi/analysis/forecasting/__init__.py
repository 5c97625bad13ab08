"""Forecasts from the end of the sample, free or under a scenario."""
