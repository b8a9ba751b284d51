from datetime import date

import pytest

from tests.billing.invoices.steps import close_month, put_rates
from tests.factories import put_simple_month


@pytest.fixture
def on(monkeypatch):
    """`on("2025-08-01")` makes that today. It starts at 26 July 2025, so that what is issued is due on 15 August."""

    def set_today(day):
        monkeypatch.setattr("customers.models.Provider.local_date", lambda provider, now=None: date.fromisoformat(day))

    set_today("2025-07-26")
    return set_today


@pytest.fixture
def invoice(on, provider, analyst, approver):
    """ALDER's $1,330.00 for June, at 7.5% when late."""
    put_rates()
    put_simple_month(provider)
    return close_month(analyst, approver)["ALDER"]
