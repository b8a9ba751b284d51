from customers.web.navigation import Link

SIDEBAR = [
    Link("Month-end", 0, "Home", "home", "admin:index"),
    Link("Month-end", 1, "Months", "calendar_month", "console:months"),
    Link("Month-end", 2, "At a glance", "bar_chart", "console:glance"),
]
