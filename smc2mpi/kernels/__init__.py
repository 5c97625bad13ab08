"""Compiled code on plain arrays. Nothing here knows of jobs, files or ranks."""
