"""Reading the activity log. customers.platform.activity writes it."""
