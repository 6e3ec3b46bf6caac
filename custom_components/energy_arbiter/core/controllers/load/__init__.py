"""Loads: switched, variable or with a thermostat; plain, with a buffer, or run once."""
