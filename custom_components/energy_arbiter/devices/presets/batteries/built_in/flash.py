"""Write limits for a device that may store each command."""

from ...model import Settings

STORED: Settings = {"min_write_interval_s": 60, "daily_write_budget": 100}
