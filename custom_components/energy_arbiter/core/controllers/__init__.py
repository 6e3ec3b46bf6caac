"""A package for each kind of device: readings in, offers and commands out."""
