"""Fuses, the grid operator and the capacity tariff, as limits for the arbiter."""
