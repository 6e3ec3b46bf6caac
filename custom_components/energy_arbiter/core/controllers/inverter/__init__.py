"""Throttles inverters while feeding in costs money."""
