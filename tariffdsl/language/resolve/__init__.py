"""Binds the names in formulas, checks their types and units, and makes the rulebook."""
