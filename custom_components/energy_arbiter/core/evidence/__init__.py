"""What readings prove, and each actuator's record."""
