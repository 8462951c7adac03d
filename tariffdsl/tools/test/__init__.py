"""Runs a rule file's examples and a folder's stored bills: `test`."""
