"""Drivers: they read real devices, convert units and signs, and send commands."""
