import pytest

from tests.billing.console.steps import Screens
from tests.factories import put_simple_month


@pytest.fixture
def june(provider):
    put_simple_month(provider)


@pytest.fixture
def screens(signed_in):
    return lambda actor: Screens(signed_in(actor), actor)
