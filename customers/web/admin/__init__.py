from customers.web.admin import customers, resources  # noqa: F401  (registers them)
