from customers.web.navigation import Link

SIDEBAR = [Link("Customers and tariffs", 90, "Import and export", "swap_vert", "folders:tables")]
