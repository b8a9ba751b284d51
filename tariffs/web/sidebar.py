from customers.web.navigation import Link

SIDEBAR = [
    Link("Customers and tariffs", 30, "Agreements", "handshake", "admin:tariffs_agreement_changelist"),
    Link("Customers and tariffs", 40, "Tariffs", "gavel", "tariffs:list"),
]
