"""Batteries whose integrations the owner has installed."""

from ..model import BatteryPreset

PRESETS: tuple[BatteryPreset, ...] = ()
