"""The prior of the exogenous coefficients, and where it matters more than the data."""
