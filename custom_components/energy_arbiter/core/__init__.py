"""The engine. No Home Assistant, no I/O, no clock: time is an argument."""
