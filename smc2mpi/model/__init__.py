"""The model as five parts, and the sample that its posterior conditions on."""
