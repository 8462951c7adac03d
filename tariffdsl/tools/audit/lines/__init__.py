"""Pairs the rows of an invoice with our lines, and says how each pair differs."""
