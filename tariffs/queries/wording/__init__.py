"""Tariffs and agreements in plain words, for any page that shows them."""
