"""The keys of the model that new jobs start from, and those that make it the paper's model."""

RECOMMENDED = {
    "model.volatility": "mean-reverting",
    "model.shocks": "outliers",
    "model.impact": "triangular",
    "prior.shrinkage": "learned",
}
PAPER = {"model.volatility": "stochastic", "model.shocks": "gaussian", "prior.shrinkage": "fixed"}
