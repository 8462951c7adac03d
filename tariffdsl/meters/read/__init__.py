"""Opens files and reads them into a Meter."""
