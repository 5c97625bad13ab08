"""The samplers: state in, state and diagnostics out. No files, no printing."""
