"""Keeps the bills of a batch, and makes its output tables."""
