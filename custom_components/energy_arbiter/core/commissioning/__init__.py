"""Proves one device on the owner's own wiring. Its steps are orders, so every limit holds."""
