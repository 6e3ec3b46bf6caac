"""Runs the product in a real Home Assistant, against the simulated house."""
