"""Particle filters of the log-volatility, one for each outer particle and series."""
