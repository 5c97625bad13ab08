"""What an output folder holds: written by the runner, read by the analyses."""
