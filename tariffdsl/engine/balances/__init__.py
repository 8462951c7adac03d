"""Carries balances and histories from one bill to the next."""
