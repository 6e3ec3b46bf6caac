"""What planning saves in ten weeks of real prices."""
