"""The parts of `magnitude_formula` and `phase_formula`."""
