"""Where each month stands, from its data to its invoices."""
