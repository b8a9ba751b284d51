from customers.web.navigation import Link

SIDEBAR = [Link("Settings", 5, "API tokens", "key", "admin:api_token_changelist")]
