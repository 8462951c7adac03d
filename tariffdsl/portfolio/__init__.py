"""Many bills at once: batches of accounts, and comparisons."""
