from customers.navigation import Link

SIDEBAR = [Link("Month-end", 0, "Home", "home", "admin:index")]
