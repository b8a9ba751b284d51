"""How stored entries would post under today's account settings, as they do once their months are reopened."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import QuerySet

from billing.audit.queries.accounts import Account, Chart
from billing.audit.queries.books.entries import SOURCES, post_records, read_stored
from billing.periods.models import ClosedEntry
from customers.values.units import show_money
from customers.values.wording import count_of


class Restated(NamedTuple):
    """An account's debits less credits."""

    account: Account
    closed_cents: int
    open_cents: int


@dataclass
class Restatement:
    accounts: list[Restated] = field(default_factory=list)  # only those that change
    fed_cents: list[int] = field(default_factory=list)  # the total of each fed statement that starts or stops posting
    posts_fed: bool = False

    @property
    def fed_warning(self) -> str | None:
        """Their revenue would be in the general ledger twice, or not at all."""
        if not self.fed_cents:
            return None
        does, has = ("posts", "has") if self.posts_fed else ("takes out of the journal", "has not")
        return (
            f"Who books fed customers' revenue has been changed since closing, so reopening also {does} "
            f"{count_of(len(self.fed_cents), 'statement')}, for {show_money(sum(self.fed_cents))}. "
            f"If your billing system {has} booked that as revenue, have an administrator change the choice back "
            "under Account codes until these months are closed again."
        )


def restate(chart: Chart, stored: QuerySet[ClosedEntry]) -> Restatement:
    """Accruals are left out, since reopening withdraws them."""
    closed, today, fed_cents = Counter[Account](), Counter[Account](), []
    for name, source in SOURCES.items():
        entries = {own.source_id: own for own in read_stored(stored.filter(source=name))}
        for rows in source.among(entries):
            for entry in post_records(chart, name, rows):
                postings = entries[entry.source_id].postings
                for sums, each in ((closed, postings), (today, entry.postings)):
                    for own in each:
                        sums[own.account] += own.debit_cents
                if bool(postings) != bool(entry.postings):
                    fed_cents.append(entry.amount_cents)
    accounts = [Restated(own, closed[own], today[own]) for own in sorted({*closed, *today})]
    return Restatement([own for own in accounts if own.closed_cents != own.open_cents], fed_cents, chart.posts_fed)
