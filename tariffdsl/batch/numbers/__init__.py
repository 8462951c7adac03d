"""Exact numbers by the column."""
