"""Holds an invoice against our bill: `audit`."""
