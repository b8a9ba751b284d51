"""Energy accounts: their ledgers, and closing one whose agreement has ended."""
