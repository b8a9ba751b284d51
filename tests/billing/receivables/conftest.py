import pytest

from customers.models import Customer


@pytest.fixture
def alder(provider):
    return Customer.objects.create(code="ALDER", name="Alder Electric")


@pytest.fixture
def birch(provider):
    return Customer.objects.create(code="BIRCH", name="Birch Power")
