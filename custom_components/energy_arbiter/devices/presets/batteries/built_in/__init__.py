"""Batteries whose integrations come with Home Assistant."""

from ..model import BatteryPreset

PRESETS: tuple[BatteryPreset, ...] = ()
