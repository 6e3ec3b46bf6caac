"""What several of the entity platforms share."""
