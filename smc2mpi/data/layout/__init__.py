"""The second step: which cells of a grid are names, dates and data."""
