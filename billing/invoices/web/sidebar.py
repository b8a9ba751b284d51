from billing.invoices.queries.feed import uses_feed
from customers.web.navigation import Link

# Receivables lists the documents, since it knows whether to call them invoices.
SIDEBAR = [
    Link(
        "Billing",
        15,
        "Billing feed",
        "output",
        "invoices:feed",
        shown=lambda request: uses_feed(request.actor.provider),
    ),
    Link("Billing", 40, "Energy accounts", "battery_charging_full", "invoices:accounts"),
    Link("Settings", 50, "Moving in", "move_to_inbox", "invoices:moving_in"),
]
