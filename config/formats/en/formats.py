"""What Django writes by itself, as in the admin's lists, matches customers.values.dates."""

DATE_FORMAT = "M j, Y"
DATETIME_FORMAT = "M j, Y H:i T"
