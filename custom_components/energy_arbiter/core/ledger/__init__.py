"""Counts what was used, how much of it was sun, and what was saved."""
