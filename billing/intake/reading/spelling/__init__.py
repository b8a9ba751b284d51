"""How numbers, dates, zones and headers are spelled."""
