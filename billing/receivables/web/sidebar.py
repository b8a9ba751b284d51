from billing.receivables.web.guard import hides_receivables, shows_receivables
from customers.web.navigation import Link

SIDEBAR = [
    Link("Billing", 10, "Invoices", "receipt_long", "invoices:list", shown=shows_receivables),
    Link("Billing", 10, "Statements", "receipt_long", "invoices:list", shown=hides_receivables),
    Link("Billing", 20, "Receivables", "account_balance", "receivables:ageing", shown=shows_receivables),
    Link("Billing", 20, "Interest rates", "percent", "receivables:rates", shown=hides_receivables),
]
