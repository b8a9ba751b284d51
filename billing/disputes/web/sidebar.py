from customers.web.navigation import Link

SIDEBAR = [Link("Billing", 60, "Disputes", "forum", "disputes:queue")]
