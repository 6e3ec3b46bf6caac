"""A simulated house with real delays, for the tests, the demo and the benchmark."""
