"""Each integration's entities, with look-alikes that must not be taken, and its device's ways."""
