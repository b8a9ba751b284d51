"""Values loaded before their hours are still pointed out once the month is over."""

from datetime import UTC, datetime
from functools import partial
from unittest.mock import patch

import pytest

from customers.models import Source
from tests.billing.settlement.steps import settle
from tests.factories import put_meter, put_simple_month

# In the hour that ends at midnight on 25 June in Portland: 600 hours have begun, and 120 have not.
EARLY = datetime(2025, 6, 26, 6, 30, tzinfo=UTC)
LAST_DAYS = range(600, 720)


@pytest.fixture
def load_early(provider):
    put_simple_month(provider)

    def load(usual, at=None):
        with patch("tests.factories.Source", partial_source):
            put_meter(provider, "ALDER-LOAD", usual, at)

    partial_source = partial(Source, created_at=EARLY)
    partial_source.Kind = Source.Kind
    return load


def warned(analyst):
    return [(one["subject"], one["hours"]) for one in settle(analyst).warnings if one["kind"] == "early_reading"]


def test_a_run_warns_of_them_until_they_are_replaced(load_early, provider, analyst):
    load_early(99)
    assert warned(analyst) == [("ALDER-LOAD", [[600, 720]])]

    put_meter(provider, "ALDER-LOAD", at={600: 98})
    assert warned(analyst) == [("ALDER-LOAD", [[601, 720]])]

    put_meter(provider, "ALDER-LOAD", at=dict.fromkeys(LAST_DAYS, 101))
    assert warned(analyst) == []


def test_a_padding_of_zeros_counts_until_the_meter_is_loaded_again(load_early, provider, analyst):
    load_early(99, dict.fromkeys(LAST_DAYS, 0))
    assert warned(analyst) == [("ALDER-LOAD", [[600, 720]])]

    put_meter(provider, "ALDER-LOAD", at={hour: hour % 2 for hour in LAST_DAYS})
    assert warned(analyst) == []
