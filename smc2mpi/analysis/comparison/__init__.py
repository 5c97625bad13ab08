"""Model choice: evidence, forecast scores and tests of equal accuracy."""
