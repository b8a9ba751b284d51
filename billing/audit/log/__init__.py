"""Reading the activity log. customers.activity writes it."""
