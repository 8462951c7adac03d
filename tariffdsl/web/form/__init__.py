"""The page with the form."""
