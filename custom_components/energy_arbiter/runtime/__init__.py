"""What keeps one site running: its clock, loop, guard, settings and storage."""
