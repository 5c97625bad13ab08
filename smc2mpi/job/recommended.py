"""The model that new jobs start from. docs/models.md gives the horse race behind the choice."""

RECOMMENDED = {
    "model.volatility": "mean-reverting",
    "model.shocks": "outliers",
    "model.impact": "triangular",
    "prior.shrinkage": "learned",
}
PAPER = {"model.volatility": "stochastic", "model.shocks": "gaussian", "prior.shrinkage": "fixed"}
