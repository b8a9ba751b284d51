from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Choice, Code, Column, MonthCell, Scaled
from billing.settlement.actions.openings import Holders, check_openings, save_openings
from billing.settlement.models import PeakClass
from billing.settlement.queries.ledger import Opening, entered_openings
from customers.actions.checking import Verdict, Way
from customers.fields import KwhField
from customers.models import Customer, Resource


class BalanceTable(RecordTable):
    model, slug, title = Opening, "balances", "Opening balances"
    about = "What each energy account holds at the start of a month that is not yet issued."
    key_columns, subject_column = ("customer", "resource", "class", "month"), "resource"
    example = {"class": "all", "month": "2025-06", "mwh": Decimal("-12.5")}
    limits_added = True

    customer = Column("customer", Code(Customer), "The customer's code. Blank for the month's first holder.")
    resource = Column("resource", Code(Resource), "The resource's code.", required=True)
    peak_class = Column("peak_class", Choice(PeakClass), "on_peak, off_peak or all.", required=True, heading="class")
    month = Column("month", MonthCell(), "The month that opens with it, such as 2025-06.", required=True)
    mwh = Column("kwh", Scaled(KwhField), "Positive when the customer is long.", required=True)

    def records(self) -> Iterator[Opening]:
        return entered_openings()

    def match(self, rows: object) -> None:
        """Whether a row changes its month depends on the rows of earlier months, so the rules say."""

    @cached_property
    def _holders(self) -> Holders:
        return Holders()

    def complete(self, record: Opening) -> None:
        record.customer = self._holders.of(record)

    def judge(self, records: list[Opening]) -> Sequence[Verdict]:
        return check_openings(records)

    def save(self, records: list[Opening], *, log_new: bool) -> list[Verdict]:
        return save_openings(self.actor, records, logged=self.way != Way.FOLDER)
