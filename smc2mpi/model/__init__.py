"""The model as four parts, and the observations that its posterior conditions on."""
