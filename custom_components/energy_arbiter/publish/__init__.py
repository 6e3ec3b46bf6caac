"""Tells the owner and automations what was decided."""
