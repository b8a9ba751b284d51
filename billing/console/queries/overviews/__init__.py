"""A customer, a resource or a year on one page, and finding the first two."""
