"""The third step: from cells to numbers, transformed and cut to the sample."""
