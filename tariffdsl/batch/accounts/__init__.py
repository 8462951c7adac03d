"""Reads a table of accounts."""
