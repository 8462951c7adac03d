"""Builds the fields of a form from the chosen tariffs."""
