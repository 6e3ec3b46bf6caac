"""Presets for home batteries that another integration provides."""
