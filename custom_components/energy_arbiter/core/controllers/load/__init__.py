"""Switched or stepped loads: plain, with a buffer, or run once by a deadline."""
