"""Compares an invoice with our bill: `audit`."""
