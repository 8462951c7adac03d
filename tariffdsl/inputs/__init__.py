"""From what a user typed to the values that a rulebook declares."""
