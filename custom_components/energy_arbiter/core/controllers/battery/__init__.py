"""Home batteries: only measured, switched between modes, or driven by a setpoint."""
