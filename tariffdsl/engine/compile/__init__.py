"""Compiles a rulebook into a plan for one shape of account."""
