"""Bills as text, JSON and rows."""
