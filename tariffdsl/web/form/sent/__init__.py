"""What a browser sends: its texts, its files and the button pressed."""
