"""How two runs' inputs differ, and which difference moved whom."""
