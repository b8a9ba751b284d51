from customers.admin import customers, readings, resources  # noqa: F401  (registers them)
