"""The mean Π z: its regressors and their prior."""
