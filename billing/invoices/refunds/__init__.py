"""Refund orders: resettling a range of issued months together."""
