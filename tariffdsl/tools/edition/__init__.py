"""Writes the rule file of a new edition, with blanks for its figures."""
