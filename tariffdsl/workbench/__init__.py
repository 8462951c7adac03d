"""Tools for the author of a rule file and the checker of a bill."""
