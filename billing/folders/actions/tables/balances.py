from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Sum

from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.columns import Choice, Code, Column, MonthCell, Scaled
from billing.intake.reading import TableRow
from billing.settlement.actions.ledger import set_opening_balance
from billing.settlement.models import AccountEntry, EnergyAccount, PeakClass
from customers.fields import KwhField
from customers.models import Customer, Resource
from customers.values.months import Month
from tariffs.models import Agreement


@dataclass
class Opening:
    customer: Any = None
    resource: Any = None
    peak_class: str = ""
    month: Any = None
    kwh: int = 0


class BalanceTable(RecordTable):
    model, slug, title = Opening, "balances", "Opening balances"
    about = "What each energy account holds at the start of a month that is not yet issued."
    key_columns, subject_column = ("customer", "resource", "class", "month"), "resource"

    customer = Column("customer", Code(Customer), "The customer's code. Blank for the month's first holder.")
    resource = Column("resource", Code(Resource), "The resource's code.", required=True)
    peak_class = Column("peak_class", Choice(PeakClass), "on_peak, off_peak or all.", required=True, heading="class")
    month = Column("month", MonthCell(), "The month that opens with it, as YYYY-MM.", required=True)
    mwh = Column("kwh", Scaled(KwhField), "Positive when the customer is long.", required=True)

    def records(self) -> Iterator[Opening]:
        """The balance of each month for which one was entered."""
        entries: dict[int, list[tuple[Month, str, int]]] = defaultdict(list)
        for account_id, *entry in AccountEntry.objects.values_list("account", "counts_from_month", "kind", "kwh"):
            entries[account_id].append(tuple(entry))  # type: ignore[arg-type]
        for account in EnergyAccount.objects.select_related("customer", "resource"):
            own = entries[account.pk]
            for month in sorted({month for month, kind, _ in own if kind == AccountEntry.Kind.OPENING}):
                kwh = sum(kwh for counts_from, _, kwh in own if counts_from <= month)
                yield Opening(account.customer, account.resource, account.peak_class, month, kwh)

    @cached_property
    def _agreements(self) -> dict[int, list[Agreement]]:
        held = defaultdict(list)
        for agreement in Agreement.objects.select_related("customer").order_by("start_date"):
            held[agreement.resource_id].append(agreement)
        return held

    def _with_holder(self, opening: Opening) -> Opening:
        if opening.customer or not (opening.resource and opening.month):
            return opening
        held = self._agreements[opening.resource.pk]
        current = [one for one in held if one.end_date is None or one.end_date >= opening.month.first_date]
        return replace(opening, customer=(current or held[-1:])[0].customer) if held else opening

    def key(self, record: Opening) -> Hashable:
        return super().key(self._with_holder(record))

    def find(self, wanted: Opening) -> Opening | None:
        found: Opening | None = super().find(wanted)
        if found and (found.customer.pk, found.resource.pk, found.peak_class) in self._opened:
            # An earlier row has moved this account, and the ledger carries that into later months.
            account = {f"account__{name}": getattr(found, name) for name in ("customer", "resource", "peak_class")}
            entries = AccountEntry.objects.filter(counts_from_month__lte=found.month, **account)
            return replace(found, kwh=entries.aggregate(kwh=Sum("kwh", default=0))["kwh"])
        return found

    def in_order(self, rows: Sequence[TableRow]) -> Sequence[TableRow]:
        """Earlier months first, since each one's balance carries into the next."""

        def month(row: TableRow) -> str:
            try:
                return str(self.fields["month"].clean(row.cells, spelling=self.spelling))
            except ValueError:
                return ""

        self._opened: set[tuple[int, int, str]] = set()
        return sorted(rows, key=month)

    def import_instance(self, instance: Opening, row: dict[str, Any], **kwargs: Any) -> None:
        super().import_instance(instance, row, **kwargs)
        instance.customer = self._with_holder(instance).customer

    def check(self, record: Opening) -> None:
        if record.customer is None:
            raise ValidationError({"customer": "This resource has no agreement to say whose the balance is."})
        if all(agreement.customer_id != record.customer.pk for agreement in self._agreements[record.resource.pk]):
            raise ValidationError({"customer": f"{record.customer.code} has no agreement for this resource."})

    def saves_in_bulk(self, row_count: int) -> bool:
        return False

    def save(self, record: Opening) -> None:
        set_opening_balance(self.actor, **vars(record))
        self._opened.add((record.customer.pk, record.resource.pk, record.peak_class))
