"""Draws of the coefficients Π and of their shrinkage."""
