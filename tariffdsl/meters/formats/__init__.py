"""What is known of files before one is opened: publishers' layouts, and the keywords of headers."""
