from customers.web.admin import (
    customers,  # noqa: F401  (registers them)
    readings,  # noqa: F401  (registers them)
    resources,  # noqa: F401  (registers them)
)
