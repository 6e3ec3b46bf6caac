"""The actions, grouped by what they are about."""
