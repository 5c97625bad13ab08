"""The laws of the log variances x = log λ."""
