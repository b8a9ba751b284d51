from tests.billing.invoices.conftest import unprinted  # noqa: F401
