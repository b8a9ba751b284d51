from customers.web.navigation import Link

SIDEBAR = [
    Link("Billing", 10, "Invoices", "receipt_long", "invoices:list"),
    Link("Billing", 40, "Energy accounts", "battery_charging_full", "invoices:accounts"),
    Link("Settings", 50, "Moving in", "move_to_inbox", "invoices:moving_in"),
]
