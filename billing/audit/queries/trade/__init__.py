"""The report of energy bought and sold, and of penalties collected and credited."""
