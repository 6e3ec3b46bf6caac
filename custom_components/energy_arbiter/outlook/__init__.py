"""Fetches prices and PV forecasts from other integrations, for the planner."""
