"""What a rulebook is made of: types, the resolved tree, tables, schedules and the built-in functions."""
