from customers.web.navigation import Link

SIDEBAR = [Link("Billing", 20, "Receivables", "account_balance", "receivables:ageing")]
