"""Draws of what is not observed: the empty cells, and the future."""
