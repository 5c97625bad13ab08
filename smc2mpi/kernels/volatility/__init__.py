"""Draws of the log-volatility paths and of the parameters of their law."""
