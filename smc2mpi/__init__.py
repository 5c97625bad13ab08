"""Bayesian vector autoregressions with Cholesky stochastic volatility."""
