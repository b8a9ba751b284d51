"""Penalties that nobody qualified to be credited with."""
