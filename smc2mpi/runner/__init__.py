"""Drives a sampler: checks, progress, signals and saving."""
