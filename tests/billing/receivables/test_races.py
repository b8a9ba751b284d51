"""Real threads, each on its own connection."""

import pytest

from billing.receivables.actions.importing import PaymentsFile
from billing.receivables.actions.importing.files import import_entries
from billing.receivables.actions.late_interest import charge_late_interest
from tests.billing.invoices.test_races import at_once
from tests.billing.receivables.steps import balance, bill, noon, pay

pytestmark = pytest.mark.django_db(transaction=True)


def test_double_clicks_pay_import_and_charge_once(provider, analyst, alder, rates):
    invoice = bill(analyst, alder, 10_000_000)
    content = b"customer,date,amount\nALDER,2025-10-20,40000\n"
    at_once(provider, *[lambda: pay(analyst, alder, 6_000_000, "2025-10-20", once_key="a")] * 3)
    at_once(provider, *[lambda: import_entries(analyst, PaymentsFile(analyst, content, "bank.csv"))] * 3)
    assert at_once(provider, *[lambda: charge_late_interest(analyst, invoice, now=noon("2025-11-01"))] * 3) == 1
    assert balance(alder) == 136_005
