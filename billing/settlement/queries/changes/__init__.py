"""How two sets of a month's inputs differ, who changed them, and what each customer may be told of it."""
