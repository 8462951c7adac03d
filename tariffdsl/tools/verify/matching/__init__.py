"""Looks for each figure of a rule file at its own place in the document."""
