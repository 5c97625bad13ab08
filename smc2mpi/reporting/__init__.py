"""Stored results in; figures and one HTML page out."""
