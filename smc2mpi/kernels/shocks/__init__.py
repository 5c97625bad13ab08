"""Draws and densities of the fat-tailed shock laws."""
