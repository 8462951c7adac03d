"""Bills many rows with one run of the engine, which gets a column wherever it expects a number."""
