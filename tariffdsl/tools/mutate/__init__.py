"""Mutation testing: changes a rule file in small ways, and finds the changes that no example notices."""
