"""Groups the rows of a batch's meter files by account, on disk where they do not fit in memory."""
