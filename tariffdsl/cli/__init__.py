"""The command line. Commands import their work when called, so that one bill starts fast."""
