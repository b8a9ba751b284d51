import pytest

from tests.billing.api.steps import api_as
from tests.billing.invoices.steps import close_month
from tests.factories import put_simple_month


@pytest.fixture
def api(provider):
    return api_as(provider, "administrator")


@pytest.fixture
def june(provider, analyst, approver):
    """The invoices of `put_simple_month`, by customer code."""
    put_simple_month(provider)
    return close_month(analyst, approver)
