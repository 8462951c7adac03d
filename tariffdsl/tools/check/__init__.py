"""Finds the faults of a rule file with no input: `check`."""
