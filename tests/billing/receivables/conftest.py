import pytest

from billing.receivables.actions.late_interest import set_interest_rate
from customers.models import Customer


@pytest.fixture
def alder(provider):
    return Customer.objects.create(code="ALDER", name="Alder Electric")


@pytest.fixture
def birch(provider):
    return Customer.objects.create(code="BIRCH", name="Birch Power")


@pytest.fixture
def rates(analyst):
    for quarter in ("2025-Q3", "2025-Q4"):
        set_interest_rate(analyst, quarter, 75_000)
