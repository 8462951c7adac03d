"""What the commands do beside billing, with a folder for each."""
