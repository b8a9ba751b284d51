"""Typing or uploading the totals that were billed from spreadsheets."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Code, Column, Money, MonthCell
from billing.intake.actions.tables.importing import CheckedTable, TableFile
from billing.intake.actions.tables.outcome import LineRemark
from billing.intake.reading import Table, TableRow, parse_month
from billing.intake.reading.spelling.numbers import is_number
from billing.invoices.models import SpreadsheetTotal
from billing.invoices.queries.moving_in import stranded_months
from billing.settlement.models import IssuedRun
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Verdict
from customers.errors import Refused, Remark, refuse_for
from customers.models import Customer, Provider
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.units import MAX_CENTS, show_money
from customers.values.wording import count_of

# By month and customer id. None takes a total away.
Totals = Mapping[tuple[Month, int], int | None]


def why_not_earlier(provider: Provider, month: Month) -> str | None:
    """Why the month takes no totals."""
    return why_not_each(provider, [month])[month]


def why_not_each(provider: Provider, months: Collection[Month]) -> dict[Month, str | None]:
    if (go_live := provider.go_live_month) is None:
        return dict.fromkeys(months, "Set the go-live month first.")
    billed = IssuedRun.objects.filter(month__in=months).values_list("month", flat=True)
    late = {one: f"{one.label} is not before the go-live month, {go_live.label}." for one in months if one >= go_live}
    return dict.fromkeys(months) | {one: f"{one.label} is already recorded as billed." for one in billed} | late


def save_totals(actor: Actor, totals: Totals, *, source: Mapping[str, str] | None = None) -> int:
    """Returns how many changed. Totals that are not named stay as they are."""
    actor.require(Right.EDIT)
    months = sorted({month for month, _ in totals})
    with provider_lock(actor.provider):
        # As it is under the lock: another tab may have moved the go-live month.
        provider = Provider.objects.get(pk=actor.provider.pk)
        stranded = stranded_months(provider)
        for month in months:
            is_cleared = all(cents is None for (own, _), cents in totals.items() if own == month)
            if not (is_cleared and month in stranded and not IssuedRun.latest_of(month)):
                refuse_for(why_not_earlier(provider, month))
        codes = dict(Customer.objects.values_list("pk", "code"))
        if any(pk not in codes for _, pk in totals):
            raise Refused("There is no such customer.")
        if any(abs(cents or 0) > MAX_CENTS for cents in totals.values()):
            raise Refused(f"The limit is ±{show_money(MAX_CENTS)}.")
        rows = SpreadsheetTotal.objects.filter(month__in=months).values_list("month", "customer", "amount_cents")
        stored = {(month, pk): cents for month, pk, cents in rows}
        changes = {key: cents for key, cents in totals.items() if stored.get(key) != cents}
        for month, pk in (key for key, cents in changes.items() if cents is None):
            SpreadsheetTotal.objects.filter(month=month, customer=pk).delete()
        SpreadsheetTotal.objects.bulk_create(
            (
                SpreadsheetTotal(month=month, customer_id=pk, amount_cents=cents)
                for (month, pk), cents in changes.items()
                if cents is not None
            ),
            batch_size=2000,
            update_conflicts=True,
            update_fields=["amount_cents"],
            unique_fields=["provider", "month", "customer"],
        )
        if changes:
            summary = f"Entered {count_of(len(changes), 'total')} billed before go-live"
            before = {f"{month} {codes[pk]}": stored[month, pk] for month, pk in changes if (month, pk) in stored}
            typed = {f"{month} {codes[pk]}": cents for (month, pk), cents in changes.items()}
            log(actor, "spreadsheettotal.change", summary, before=before, after=source or typed)
    return len(changes)


class TotalTable(RecordTable):
    model, slug, title = SpreadsheetTotal, "totals", "Billed totals"
    about = "What you billed each customer for a month before go-live. Rows with no amount are left out."
    key_columns, subject_column = ("month", "customer"), "customer"
    skips_repeats, max_changes, sum_labels = False, None, ("Charged", "Credited")
    example = {"month": "2025-06", "billed": Decimal("1300.00")}
    headings = {
        "month": "month service_month month_of_service service_period billing_month billing_period period",
        "customer": "customer customer_code",
        "billed": "billed amount total amount_usd",
    }

    month = Column("month", MonthCell(any_day=True), "The month of service, such as 2025-06.", required=True)
    customer = Column("customer", Code(Customer), "The customer's code.", required=True)
    billed = Column("amount_cents", Money(), "The net dollars: negative for a credit.", required=True)

    def records(self) -> Iterable[SpreadsheetTotal]:
        return SpreadsheetTotal.objects.select_related("customer")

    def choose_rows(self, table: Table, defaults: Mapping[str, str]) -> list[TableRow]:
        rows = [row for row in table.rows if row.cells["billed"]]
        for name in () if "month" in table.header else self.outcome.ignored_columns:
            if _names_other_months(name, {row.cells[name] for row in rows} - {""}, Month(defaults["month"])):
                message = f"The column '{name}' seems to give each row's month. Name it 'month', or delete it."
                self.outcome.faults.append(LineRemark(None, "", message))
        blank = (row for row in table.rows if not row.cells["billed"])
        self.outcome.warnings += [LineRemark(row.line, "", "It has no amount, and is left out.") for row in blank]
        return rows

    def judge(self, records: list[SpreadsheetTotal]) -> list[Verdict]:
        closed = why_not_each(self.actor.provider, {total.month for total in records})
        return [Verdict(refusals=[Remark("month", why)] if (why := closed[one.month]) else []) for one in records]

    def store(self, records: list[SpreadsheetTotal], name: str, sha256: str) -> None:
        totals = {(total.month, total.customer_id): total.amount_cents for total in records}
        save_totals(self.actor, totals, source={"file": name, "sha256": sha256})


def import_totals(actor: Actor, content: bytes, name: str, *, month: Month | None = None, **answers: str) -> int:
    """All of the file or none. `month` serves rows that name none. Returns how many totals changed."""
    outcome = CheckedTable(
        actor, TableFile(TotalTable, content, name, answers, {"month": month} if month else {})
    ).save()
    if not (outcome.changes or outcome.unchanged):
        raise Refused("The file has no amounts.", field="file")
    return len(outcome.changes)


def _names_other_months(heading: str, texts: set[str], month: Month) -> bool:
    is_headed = "month" in heading or "period" in heading
    if not is_headed and {"invoice", "issue", "issued", "due", "paid"} & {*heading.split("_")}:
        return False
    try:
        days = {parse_month(text, "mdy") for text in texts if is_headed or not text.isdigit()}
    except ValueError:
        return is_headed and not all(map(is_number, texts))
    return any(Month.of(day) != month for day in days) and (is_headed or {day.day for day in days} == {1})
