import pytest

from tests.billing.disputes.conftest import alder, dispute, june  # noqa: F401


@pytest.fixture
def client(signed_in, alder):  # noqa: F811
    return signed_in(alder)
