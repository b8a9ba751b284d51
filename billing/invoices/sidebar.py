from customers.navigation import Link

SIDEBAR = [Link("Billing", 10, "Invoices", "receipt_long", "invoices:list")]
