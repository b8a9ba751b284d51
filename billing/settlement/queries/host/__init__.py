"""A host's charges in a month: as a run freezes them, as it passed them on, and explained."""
