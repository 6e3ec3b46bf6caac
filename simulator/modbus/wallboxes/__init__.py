"""Modbus wallboxes, each the front of a simulated `Wallbox`."""
