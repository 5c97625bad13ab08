"""Draws of the impact matrix A, and the moves between the modes of a full one."""
