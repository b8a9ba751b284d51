from customers.web.navigation import Link

SIDEBAR = [
    Link("Billing", 70, "Books", "menu_book", "audit:books"),
    Link("Billing", 80, "Bought and sold", "swap_horiz", "audit:trade"),
    Link("Audit", 0, "Activity log", "history", "audit:log"),
    Link("Audit", 1, "Exports", "download", "audit:exports"),
    Link("Audit", 2, "Verify", "verified", "audit:verify"),
]
