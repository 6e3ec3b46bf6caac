"""Prices, forecasts and schedules. The planner changes bids; it never writes to a device."""
