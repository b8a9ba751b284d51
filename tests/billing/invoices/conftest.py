from unittest.mock import Mock

import pytest

from tests.billing.invoices.steps import close_month
from tests.factories import put_simple_month


@pytest.fixture
def june(provider, analyst, approver):
    """The invoices of `put_simple_month`, by customer code."""
    put_simple_month(provider)
    return close_month(analyst, approver)


@pytest.fixture
def unprinted(monkeypatch):
    """Documents are issued but not printed or mailed, which is most of the time that a test of the books takes."""
    monkeypatch.setattr("billing.invoices.actions.documents.numbering.DISPATCHES", Mock())
