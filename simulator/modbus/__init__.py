"""Modbus servers for simulated devices, written from the makers' register lists."""
