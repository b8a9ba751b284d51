"""From rows to hourly values."""
