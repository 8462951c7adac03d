"""Finds a rule file and the files that it uses."""
