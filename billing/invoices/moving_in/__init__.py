"""Months before go-live, compared with what the provider billed from its spreadsheets."""
