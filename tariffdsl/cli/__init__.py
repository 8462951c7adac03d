"""The command line. `main.py` lists the commands, and imports each one's module when it is called or listed."""
