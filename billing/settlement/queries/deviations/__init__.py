"""Deviations before a month is settled: their bands, their streaks, and what confirming one would cost."""
