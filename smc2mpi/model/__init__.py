"""The model: its priors, and the observations that a posterior conditions on."""
