"""The fault run: a lying house, through Home Assistant and the real drivers."""
