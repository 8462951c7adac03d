"""Numbers, units, dates, text and files: what every stage shares."""
