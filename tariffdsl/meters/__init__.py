"""Interval data: reading it from files, and summing it exactly."""
