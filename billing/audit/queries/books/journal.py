"""The month in which each entry posts.

A closed month's entries are the stored ones. A record that no closed month holds posts on its own date, or on the
first open day if that is later. So each posts exactly once, however often months are closed and reopened.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Min, QuerySet

from billing.audit.queries.accounts import Account, Chart, read_chart
from billing.audit.queries.books.entries import (
    ACCRUAL,
    DOCUMENT,
    REVERSAL,
    SOURCES,
    JournalEntry,
    post_records,
    read_stored,
)
from billing.periods.models import ClosedEntry, ClosedMonth
from billing.settlement.models import IssuedRun
from billing.settlement.queries.turns import next_month
from customers.models import Billing, Provider
from customers.values.months import DAY, Month


class Journal:
    """It reads once which months are closed, so a closing meanwhile cannot split an accrual from its reversal."""

    def __init__(self, customer_id: int | None = None) -> None:
        self.customer_id = customer_id
        self.closed_ids: dict[Month, int] = dict(ClosedMonth.standing().values_list("month", "pk"))
        self.closed_through = max(self.closed_ids, default=None)

    @cached_property
    def chart(self) -> Chart:
        return read_chart()

    def is_closed(self, month: Month) -> bool:
        return self.closed_through is not None and month <= self.closed_through

    def first_open_month(self, provider: Provider) -> Month | None:
        """With nothing closed, the first that has an entry, or service to bill."""
        if self.closed_through:
            return self.closed_through.plus(1)
        oldest = (source.rows().aggregate(day=Min(source.date))["day"] for source in SOURCES.values())
        issued = IssuedRun.objects.filter(billed_elsewhere=False).values_list("month", flat=True).first()
        months = [*(Month.of(day) for day in oldest if day), issued, next_month(provider)]
        return min(filter(None, months), default=None)

    def entries(self, month: Month) -> list[JournalEntry]:
        if self.is_closed(month):
            return read_stored(self._stored([month]))
        entries = []
        if self.closed_through == month.plus(-1):
            accruals = read_stored(self._stored([month.plus(-1)]).filter(source=ACCRUAL))
            entries += [*map(reverse_accrual, accruals), *self.late_entries()]
        for name, source in SOURCES.items():
            rows = self._records(name).filter(**{f"{source.date}__range": (month.first_date, month.last_date)})
            entries += post_records(self.chart, name, rows)
        return sorted(entries, key=attrgetter("posted_date"))

    def late_entries(self) -> Iterator[JournalEntry]:
        """Those that are dated in a closed month and post in the first open one."""
        if self.closed_through is None:
            return
        last_date = self.closed_through.last_date
        for name, source in SOURCES.items():
            # Not a join, which PostgreSQL makes quadratic until it has statistics of a closing's rows.
            held = self._stored(self.closed_ids).filter(source=name).order_by().values_list("source_id", flat=True)
            dated = self._records(name).filter(**{f"{source.date}__lte": last_date}).order_by()
            for rows in source.among(set(dated.values_list("pk", flat=True)).difference(held)):
                yield from (entry.posted_on(last_date + DAY) for entry in post_records(self.chart, name, rows))

    def posted_after(self, month: Month) -> list[JournalEntry]:
        """Dated by a closed month's end, and posted since. Its journal and that day's balances differ by these."""
        later = self._stored([own for own in self.closed_ids if own > month])
        entries = [*read_stored(later.filter(real_date__lte=month.last_date)), *self.late_entries()]
        posted = (own for own in entries if own.postings and own.real_date <= month.last_date)
        return sorted(posted, key=attrgetter("real_date"))

    def unposted_fed_cents(self, first_date: date, last_date: date) -> list[int]:
        """The total of each fed statement of these dates that posts nothing. A closed month keeps its own choice."""
        stored = self._stored(self.closed_ids).filter(source=DOCUMENT, real_date__range=(first_date, last_date))
        posts = {pk: bool(postings) for pk, postings in stored.values_list("source_id", "postings").iterator()}
        fed = self._records(DOCUMENT).filter(billing=Billing.FED, issue_date__range=(first_date, last_date))
        totals = fed.exclude(total_cents=0).values_list("pk", "total_cents")
        return [cents for pk, cents in totals if not posts.get(pk, self.chart.posts_fed)]

    def _stored(self, months: Iterable[Month]) -> QuerySet[ClosedEntry]:
        rows = ClosedEntry.objects.filter(closed__in=[self.closed_ids[own] for own in months if own in self.closed_ids])
        return rows.filter(customer=self.customer_id) if self.customer_id else rows

    def _records(self, name: str) -> QuerySet[Any]:
        source = SOURCES[name]
        return source.rows().filter(**{source.customer: self.customer_id}) if self.customer_id else source.rows()


def reverse_accrual(accrual: JournalEntry) -> JournalEntry:
    """On the next day, to the very accounts that it was posted to."""
    day = accrual.posted_date + DAY
    return accrual._replace(
        source=REVERSAL,
        amount_cents=-accrual.amount_cents,
        real_date=day,
        posted_date=day,
        name=f"{accrual.name}-reversed",
        description=f"{accrual.description}, reversed",
        reference=accrual.name,
        postings=[own._replace(debit_cents=-own.debit_cents) for own in accrual.postings],
    )


class AccountTotal(NamedTuple):
    account: Account
    debit_cents: int
    credit_cents: int

    @property
    def net_cents(self) -> int:
        return self.debit_cents - self.credit_cents


def total_by_account(entries: Iterable[JournalEntry]) -> list[AccountTotal]:
    debits, credits = Counter[Account](), Counter[Account]()
    for entry in entries:
        for own in entry.postings:
            (debits if own.debit_cents > 0 else credits)[own.account] += abs(own.debit_cents)
    return [AccountTotal(account, debits[account], credits[account]) for account in sorted({*debits, *credits})]
