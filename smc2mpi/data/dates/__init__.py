"""Dates: how they are spelled, and the calendars that they make."""
