"""Stored meter and tag hours that a month does not bill exactly once, and why."""
