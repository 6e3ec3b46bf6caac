"""How devices describe what they can do, and the life of an allocation."""
