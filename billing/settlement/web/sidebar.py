from customers.web.navigation import Link

SIDEBAR = [
    Link("Data and events", 50, "Events", "event_note", "settlement:open_events"),
    Link("Data and events", 55, "Host charges", "receipt_long", "settlement:latest_host_charges"),
    Link("Data and events", 60, "Adjustments", "price_change", "admin:settlement_adjustment_changelist"),
]
