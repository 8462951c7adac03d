"""From the text of a rule file to a checked rulebook, with a folder for each pass."""
