"""Finds a rule file's problems without any input: `check`."""
