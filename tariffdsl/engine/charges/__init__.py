"""Runs a plan's charges into the lines of a bill."""
