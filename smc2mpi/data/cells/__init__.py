"""The first step: from bytes or a DataFrame to a grid of cells."""
