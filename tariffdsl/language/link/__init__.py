"""Files each statement under its name, and applies amendments and editions."""
