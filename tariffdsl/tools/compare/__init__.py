"""Ranks groups, contracts and the values of inputs by what they would cost."""
