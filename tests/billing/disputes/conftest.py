import pytest

from tests.billing.disputes.steps import dispute_of, hour_of, portal_user
from tests.billing.invoices.conftest import june  # noqa: F401


@pytest.fixture
def alder(provider):
    return portal_user(provider, "ALDER")


@pytest.fixture
def dispute(alder, june):  # noqa: F811
    """ALDER disputes all $1,330.00 of its one short hour."""
    return dispute_of(alder, june["ALDER"], hours=[hour_of(june["ALDER"])])
