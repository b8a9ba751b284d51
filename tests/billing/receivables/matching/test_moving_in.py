from datetime import date

import pytest

from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.receivables.actions.importing import OpeningsFile
from billing.receivables.models import OpeningReceivable
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.balances import account_items
from tests.billing.invoices.steps import change_provider, close_month, correct_alder
from tests.billing.receivables.steps import balance, noon, write_off
from tests.billing.receivables.test_importing import OPENINGS, load
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, put_simple_month


@pytest.mark.parametrize(("billed", "written_off"), [("2025-07-26", False), ("2025-07-01", True)])
def test_a_correction_of_a_month_billed_elsewhere_goes_against_its_opening_receivable(
    provider, analyst, approver, rates, billed, written_off
):
    change_provider(analyst, approver, go_live_month=JUNE.plus(1))
    put_simple_month(provider)
    run = settle(analyst)
    totals = dict(run.drafts.values_list("customer", "total_cents"))
    record_billed_elsewhere(analyst, run, totals, issue_date=date.fromisoformat(billed), now=noon("2025-08-01"))
    load(analyst, OPENINGS, "ALDER,MAY,2025-06-26,,50", "ALDER,JUNE,2025-07-26,,1330", kind=OpeningsFile)
    june = OpeningReceivable.objects.get(reference="JUNE")
    if written_off:
        write_off(analyst, approver, june.customer, 1330_00, "2025-09-01", june)
    correct_alder(provider, 100)
    close_month(analyst, approver, now=noon("2025-09-30"))
    assert (balance(june.customer), [own.reference for own in account_items([june.customer_id])]) == (50_00, ["MAY"])
    assert work_out_interest([june.key], date(2025, 9, 30))[june.key].accrued_cents == 0
