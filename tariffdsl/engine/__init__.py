"""Compiles a rulebook and runs it on inputs to make bills."""
