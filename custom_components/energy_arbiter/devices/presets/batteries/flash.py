"""Write limits for a device that may store each command."""

from ..model import Settings

# Flash is often good for 100,000 writes. A day's commands are spread over several settings.
STORED: Settings = {"min_write_interval_s": 60, "daily_write_budget": 100}
