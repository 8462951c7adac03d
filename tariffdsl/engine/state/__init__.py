"""What an evaluation reads and makes: its frame, its readings, ledgers and the bill."""
