"""Stored results in; forecasts, scores and comparisons out."""
