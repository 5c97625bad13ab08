"""The laws of the standardised shocks ε."""
