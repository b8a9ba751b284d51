"""What a run's review shows, read from its stored results."""
