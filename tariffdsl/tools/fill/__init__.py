"""Fills in a billing input from an invoice: `init --invoice`."""
