"""Drivers for devices that the owner already has as entities."""
