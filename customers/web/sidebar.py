from customers.web.navigation import Link

SIDEBAR = [
    Link("Customers and tariffs", 0, "Customers", "groups", "admin:customers_customer_changelist"),
    Link("Customers and tariffs", 1, "Resources", "wind_power", "admin:customers_resource_changelist"),
    Link("Settings", 0, "Settings", "settings", "customers:settings"),
    Link("Settings", 1, "Members", "badge", "customers:members"),
]
