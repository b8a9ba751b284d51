"""Typing or uploading the totals that were billed from spreadsheets."""

from collections.abc import Mapping
from io import BytesIO

from billing.intake.reading import Table, TableRow, Unreadable, parse_date, parse_number, read_table
from billing.invoices.models import SpreadsheetTotal
from billing.settlement.models import IssuedRun
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer, Provider
from customers.platform.activity import log
from customers.platform.files import store_file
from customers.platform.sheets import unescape_text
from customers.values.months import Month
from customers.values.units import MAX_CENTS, MONEY_PLACES, show_money, to_dollars, to_units

MAX_MEGABYTES = 10
LISTED_FAULTS = 20
AMOUNT_COLUMNS = ("billed", "amount", "total")
# By month and customer id. None takes a total away.
Totals = Mapping[tuple[Month, int], int | None]


def why_not_earlier(provider: Provider, month: Month) -> str | None:
    """Why the month takes no totals."""
    if provider.go_live_month is None:
        return "Set the go-live month first."
    if month >= provider.go_live_month:
        return f"{month.label} is not before the go-live month, {provider.go_live_month.label}."
    if IssuedRun.objects.filter(month=month).exists():
        return f"{month.label} is already recorded as billed."
    return None


def save_totals(actor: Actor, totals: Totals, *, source: Mapping[str, str] | None = None) -> int:
    """Returns how many changed. Totals that are not named stay as they are."""
    actor.require(Right.EDIT)
    months = sorted({month for month, _ in totals})
    with provider_lock(actor.provider):
        for month in months:
            if fault := why_not_earlier(actor.provider, month):
                raise Refused(fault)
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
            summary = f"Entered {len(changes):,} total{'' if len(changes) == 1 else 's'} billed before go-live"
            before = {f"{month} {codes[pk]}": stored[month, pk] for month, pk in changes if (month, pk) in stored}
            typed = {f"{month} {codes[pk]}": cents for (month, pk), cents in changes.items()}
            log(actor, "spreadsheettotal.change", summary, before=before, after=source or typed)
    return len(changes)


def import_totals(actor: Actor, content: bytes, name: str, *, month: Month | None = None) -> int:
    """All of the file or none. `month` serves rows that name none. Returns how many totals changed."""
    actor.require(Right.EDIT)
    check_size(len(content))
    try:
        table = read_table(BytesIO(content), name, ("month", "customer", *AMOUNT_COLUMNS))
    except Unreadable as error:
        raise Refused(error.problem, field="file") from error
    totals = _read_totals(actor.provider, table, month)
    return save_totals(actor, totals, source={"file": name, "sha256": store_file(actor.provider, content)})


def check_size(byte_count: int) -> None:
    if byte_count > MAX_MEGABYTES * 2**20:
        raise Refused(f"The file is larger than {MAX_MEGABYTES} MB.", field="file")


def _read_totals(provider: Provider, table: Table, usual_month: Month | None) -> Totals:
    column = next((name for name in AMOUNT_COLUMNS if name in table.header), "billed")
    wanted = ["customer", column, *([] if usual_month else ["month"])]
    if missing := [name for name in wanted if name not in table.header]:
        raise Refused(f"The file has no column named {' or '.join(missing)}.", field="file")
    ids = dict(Customer.objects.values_list("code", "pk"))
    totals: dict[tuple[Month, int], int] = {}
    closed: dict[Month, str | None] = {}
    faults = []
    for row in (row for row in table.rows if row.cells[column]):
        try:
            month, code = _read_month(row, table, usual_month), unescape_text(row.cells["customer"])
            if month not in closed:
                closed[month] = why_not_earlier(provider, month)
            if closed[month]:
                raise ValueError(closed[month])
            if code not in ids:
                raise ValueError(f"No customer has the code '{code[:60]}'.")
            if (month, ids[code]) in totals:
                raise ValueError(f"{code} has an earlier row for {month.label}. Give one total.")
            totals[month, ids[code]] = _read_cents(row.cells[column], table)
        except ValueError as error:
            faults.append(f"Line {row.line}: {error}")
    if faults:
        more = [f"And {len(faults) - LISTED_FAULTS:,} more."] if len(faults) > LISTED_FAULTS else []
        raise Refused("\n".join(["Nothing was imported.", *faults[:LISTED_FAULTS], *more]), field="file")
    if not totals:
        raise Refused(f"The column {column} has no amounts.", field="file")
    return totals


def _read_month(row: TableRow, table: Table, usual_month: Month | None) -> Month:
    text = row.cells.get("month", "")
    if not text and usual_month:
        return usual_month
    try:
        return Month.of(parse_date(text, table.dates))  # a spreadsheet turns a month into its first day
    except ValueError:
        return Month(text[:60])


def _read_cents(text: str, table: Table) -> int:
    dollars = parse_number(text, table.decimal)
    cents = to_units(dollars, MONEY_PLACES)
    if abs(cents) > MAX_CENTS:
        raise ValueError(f"{text[:60]} is past the limit of ±{show_money(MAX_CENTS)}.")
    if to_dollars(cents) != dollars:
        raise ValueError(f"{text[:60]} is not a whole number of cents. Give the amount as it was invoiced.")
    return cents
