"""Checks that a provider's stored records still agree with each other. It reads, and never recomputes."""
