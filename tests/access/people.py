"""Who walks the routes, and the groups that the table names."""

ADMINISTRATOR = frozenset({"administrator"})
APPROVER = frozenset({"approver"})
EDITORS = ADMINISTRATOR | {"analyst"}
ISSUERS = EDITORS | APPROVER
STAFF = ISSUERS | {"auditor"}
# The neighbour is a user of another customer of the same provider.
CUSTOMERS = frozenset({"customer", "neighbour"})
MEMBERS = STAFF | CUSTOMERS
OPERATOR = frozenset({"operator"})
# The stranger holds every role in another provider, so no missing right can hide a missing scope.
SIGNED_IN = MEMBERS | OPERATOR | {"stranger"}
ANYONE = SIGNED_IN | {"nobody"}
NO_ONE = frozenset()
