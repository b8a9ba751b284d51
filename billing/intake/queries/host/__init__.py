"""A host's charges as they are stored, and what a statement would change."""
