"""Deadband's settlement of a month before go-live, beside what was billed for it."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.db.models import Count, QuerySet, Sum

from billing.invoices.models import BilledElsewhere, ElsewhereCorrection, SpreadsheetTotal
from billing.invoices.queries.reckonings import elsewhere_cents, run_totals
from billing.settlement.models import Draft, IssuedRun, Run
from customers.models import Customer, Provider, SeriesVersion
from customers.platform.cells import dollars
from customers.platform.sheets.blocks import Sheet
from customers.values.months import Month

HEADINGS = ("month", "customer", "name", "billed", "settled", "difference")


@dataclass(frozen=True)
class Pair:
    """None is a total not yet given, or a month not yet settled."""

    billed_cents: int | None
    settled_cents: int | None

    @property
    def difference_cents(self) -> int | None:
        return (
            None if self.billed_cents is None or self.settled_cents is None else self.settled_cents - self.billed_cents
        )


@dataclass(frozen=True)
class EarlierMonth:
    month: Month
    run: Run | None  # the recorded one, or else the newest
    is_recorded: bool

    @property
    def is_settled(self) -> bool:
        return self.run is not None and self.run.state == Run.State.FINISHED


@dataclass(frozen=True)
class Comparison(EarlierMonth):
    @cached_property
    def rows(self) -> list[tuple[Customer, Pair]]:
        """By code: each customer that is in the run or has a total."""
        typed = SpreadsheetTotal.objects.filter(month=self.month).values_list("customer", "amount_cents")
        billed = dict(elsewhere_cents(self.month) if self.is_recorded else typed)
        settled = run_totals(self.run) if self.run and self.is_settled else None
        return [
            (one, Pair(billed.get(one.pk), None if settled is None else settled[one.pk]))
            for one in Customer.objects.all()
            if one.pk in billed or one.pk in (settled or ())
        ]

    @property
    def corrections(self) -> QuerySet[ElsewhereCorrection]:
        """Newest first."""
        return ElsewhereCorrection.objects.filter(month=self.month).select_related("customer", "corrected_by").reverse()

    @property
    def missing(self) -> list[Customer]:
        return [customer for customer, pair in self.rows if pair.billed_cents is None]

    @property
    def differing(self) -> list[tuple[Customer, Pair]]:
        return [(customer, pair) for customer, pair in self.rows if pair.difference_cents]

    @property
    def total(self) -> Pair:
        billed = None if self.missing else sum(pair.billed_cents or 0 for _, pair in self.rows)
        return Pair(billed, sum(pair.settled_cents or 0 for _, pair in self.rows) if self.is_settled else None)

    @property
    def digest(self) -> str:
        shown = self.run and self.run.pk, [(customer.pk, pair.billed_cents) for customer, pair in self.rows]
        return hashlib.sha256(repr(shown).encode()).hexdigest()

    def sheet(self) -> Sheet:
        """With `billed` filled in, it can be uploaded again."""
        rows = (
            (self.month, customer.code, customer.name, *map(dollars, amounts))
            for customer, pair in self.rows
            for amounts in [(pair.billed_cents, pair.settled_cents, pair.difference_cents)]
        )
        return Sheet("Comparison", HEADINGS, rows)


def compare_month(month: Month) -> Comparison:
    [earlier] = _read_months([month])
    return Comparison(month, earlier.run, earlier.is_recorded)


def stranded_months(provider: Provider) -> list[Month]:
    """Oldest first: billed elsewhere, as a record or typed totals say, and yet not before the go-live month."""
    issues = dict(IssuedRun.objects.filter(supersedes=None).values_list("month", "billed_elsewhere"))
    typed = set(SpreadsheetTotal.objects.order_by().values_list("month", flat=True).distinct())
    months = {month for month, is_elsewhere in issues.items() if is_elsewhere} | (typed - issues.keys())
    return sorted(month for month in months if month >= (provider.go_live_month or month))


def list_earlier_months(provider: Provider) -> list[tuple[EarlierMonth, Pair, int]]:
    """Newest first, the month before go-live and any with data or totals. Each has its sums, and how many totals."""
    months = set(stranded_months(provider))
    if go_live_month := provider.go_live_month:
        if go_live_month.first_date > date(1970, 1, 1):
            months.add(go_live_month.plus(-1))
        for model in (SeriesVersion, SpreadsheetTotal, Run):
            months.update(
                model.objects.filter(month__lt=go_live_month).order_by().values_list("month", flat=True).distinct()
            )
    earlier = _read_months(sorted(months, reverse=True))
    billed = {
        month: (int(cents), count)
        for stored in (SpreadsheetTotal, BilledElsewhere)
        for month, cents, count in stored.objects.values_list("month").annotate(Sum("amount_cents"), Count("pk"))
    }
    for month in set(ElsewhereCorrection.objects.values_list("month", flat=True)):
        corrected = elsewhere_cents(month)
        billed[month] = corrected.total(), len(corrected)
    drafts = Draft.objects.filter(run__in=[own.run for own in earlier if own.is_settled])
    settled = dict(drafts.values_list("run__month").annotate(Sum("total_cents")))
    return [
        (own, Pair(cents, settled.get(own.month)), count)
        for own in earlier
        for cents, count in [billed.get(own.month, (None, 0))]
    ]


def _read_months(months: list[Month]) -> list[EarlierMonth]:
    runs = Run.objects.filter(month__in=months, kind=Run.Kind.MONTH_END).select_related("provider")
    newest = Run.newest_by_month(runs)
    recorded = {run.month: run for run in runs.filter(issue__billed_elsewhere=True)}
    return [EarlierMonth(month, recorded.get(month) or newest.get(month), month in recorded) for month in months]
