"""Bills a table of accounts: `batch`."""
