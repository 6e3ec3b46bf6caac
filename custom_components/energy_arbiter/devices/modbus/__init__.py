"""Drivers for devices that speak Modbus. Only `drivers` and `links` know Home Assistant."""
