"""Turns what the market clears into watts for each device."""
