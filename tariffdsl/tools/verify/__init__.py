"""Checks the figures of a rule file against the document that they were copied from."""
