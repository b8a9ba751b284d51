"""What was billed before go-live, a refund order, and a write-off."""

from billing.demo.story import Story
from billing.intake.actions.tables.importing import CheckedTable, TableFile
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.actions.refunds.ordering import record_order
from billing.invoices.queries.reckonings import run_totals
from billing.receivables.actions.importing.openings import OpeningTable
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.queries.balances import customer_balances
from customers.access.roles import Role
from customers.models import Customer
from customers.values.months import DAY, Month
from tariffs.actions.versions import adopt_tariff
from tariffs.models import Tariff

ORDER = "Rate order 26-114"
ORDERED_PERCENT = 120
WRITTEN_OFF_CENTS = 4_850


def move_in(story: Story, month: Month) -> None:
    story.load(month)
    run = story.settle(month)
    billed = story.after(month, 6)
    record_billed_elsewhere(
        story.analyst, run, run_totals(run), issue_date=billed.date(), reason="Billed from the spreadsheet", now=billed
    )


def bring_in_receivable(story: Story, customer_code: str) -> None:
    issued = story.months[0].first_date - DAY
    content = f"customer,invoice,date,amount\n{customer_code},OLD-4417,{issued},2310.40\n".encode()
    CheckedTable(story.analyst, TableFile(OpeningTable, content, "open-invoices.csv")).save()


def order_refund(story: Story, tariff_code: str) -> None:
    """An order lowers the outer band's charge in months that are issued. They are resettled, and await approval."""
    first, last = story.months[0], story.months[-1]
    record_order(story.analyst, reference=ORDER, first_month=first, last_month=last, with_interest=True)
    version = Tariff.objects.get(code=tariff_code).version_for(first)
    *inner, outer = version.definition.model_dump()["bands"]
    outer["short"]["percent"] = ORDERED_PERCENT
    adopt_tariff(
        story.staff[Role.ADMINISTRATOR],
        version.definition.with_readings(bands=[*inner, outer]),
        start_month=first,
        price_index=version.price_index,
        order_reference=ORDER,
    )
    for month in story.months:
        story.settle(month)


def write_off(story: Story) -> None:
    """One is approved, and a second waits."""
    balances = customer_balances()
    debtor = Customer.objects.get(pk=max(balances, key=balances.__getitem__))
    if balances[debtor.pk] > 3 * WRITTEN_OFF_CENTS:
        first = request_write_off(story.analyst, debtor, WRITTEN_OFF_CENTS, reason="Wire fees that its bank took")
        approve_write_off(story.staff[Role.APPROVER], first, comment="Too small to pursue")
        request_write_off(story.analyst, debtor, 2 * WRITTEN_OFF_CENTS, reason="Agreed in settling a metering claim")
