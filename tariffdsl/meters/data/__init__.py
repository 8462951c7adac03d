"""Interval data as exact integers, and the arithmetic on it."""
