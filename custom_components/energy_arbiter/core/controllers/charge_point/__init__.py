"""Wallboxes, the cars on them, and their sessions."""
