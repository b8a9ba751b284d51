"""What return energy would do to its account, and how it compares with the resource's capacity."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from billing.settlement.models import AccountResult, Event, IssuedRun, PeakClass, Run
from billing.settlement.queries.events.holders import Holders
from billing.settlement.queries.events.periods import first_and_last_dates
from billing.settlement.queries.ledger import read_openings
from customers.models import Customer, Provider, Resource, ResourceChange
from customers.values.months import Month, MonthHours
from customers.values.units import Bools, Ints, show_mwh
from tariffs.engine.peak import on_peak_hours
from tariffs.models import Agreement, TariffVersion


@dataclass(frozen=True)
class AccountOutlook:
    """One account in one month. Long is positive."""

    customer: Customer
    month: Month
    peak_class: PeakClass
    opening_kwh: int  # from issued months alone
    run: Run | None  # the month's newest, which says what it has banked so far
    banked_kwh: int | None
    others_kwh: int  # the month's other approved return energy
    own_kwh: int

    @property
    def before_kwh(self) -> int:
        """As far as it is known."""
        return self.opening_kwh + (self.banked_kwh or 0) + self.others_kwh

    @property
    def after_kwh(self) -> int:
        return self.before_kwh + self.own_kwh

    @property
    def doubt(self) -> str | None:
        account = f"the balance ({self.peak_class.label.lower()}, {self.month.label})"
        if self.before_kwh * self.own_kwh >= 0:
            return f"It moves {account} away from zero, as far as it is known."
        if self.before_kwh * self.after_kwh < 0:
            return f"It takes {account} past zero, as far as it is known."
        return None


@dataclass(frozen=True)
class Outlook:
    accounts: list[AccountOutlook]
    capacity_kw: int | None  # the least in its hours; None if none is recorded
    peak_kwh: int  # the most return energy in one of its hours, with any other that is approved
    waits_for: Month | None  # the month before its first, if that is not issued

    @property
    def doubts(self) -> list[str]:
        doubts = [doubt for account in self.accounts if (doubt := account.doubt)]
        if self.capacity_kw is not None and self.peak_kwh > self.capacity_kw:
            peak, capacity = show_mwh(self.peak_kwh), show_mwh(self.capacity_kw)
            doubts.append(f"{peak} MWh in an hour is more than the resource's capacity of {capacity} MW.")
        return doubts


def look_ahead(provider: Provider, event: Event, resource: Resource) -> Outlook:
    """As if the event were approved."""
    first_date, last_date = first_and_last_dates(provider, event)
    holders, peak_kwh = Holders(provider, [event]), 0
    accounts: list[AccountOutlook] = []
    approved = resource.events.filter(kind=event.kind, status=Event.Status.APPROVED).exclude(pk=event.pk)
    for month in Month.of(first_date).through(Month.of(last_date)):
        hours = provider.hours(month)
        own = _hourly_kwh(hours, [event])
        others = _hourly_kwh(hours, approved.filter(starts_at__lt=hours.ends_at, ends_at__gt=hours.starts_at))
        peak_kwh = max(peak_kwh, int(np.abs((own + others)[own != 0]).max(initial=0)))
        for agreement in holders.during(event, month.first_date, month.last_date):
            if event.customer_id in (None, agreement.customer_id):
                accounts += _accounts_under(agreement, month, hours, own, others)
    changes = list(ResourceChange.objects.filter(resource=resource, start_date__lte=last_date))
    at_start = [resource, *(change for change in changes if change.start_date <= first_date)][-1]
    traits = [at_start, *(change for change in changes if change.start_date > first_date)]
    capacity_kw = min((each.capacity_kw for each in traits if each.capacity_kw is not None), default=None)
    before = Month.of(first_date).plus(-1)
    return Outlook(accounts, capacity_kw, peak_kwh, None if IssuedRun.latest_of(before) else before)


def _hourly_kwh(hours: MonthHours, events: Iterable[Event]) -> Ints:
    kwh = np.zeros(hours.count, dtype=np.int64)
    for event in events:
        kwh[hours.mask(hours.overlapping(event.starts_at, event.ends_at))] += event.hourly_kwh or 0
    return kwh


def _accounts_under(
    agreement: Agreement, month: Month, hours: MonthHours, own: Ints, others: Ints
) -> Iterator[AccountOutlook]:
    version = TariffVersion.in_force(month).get(agreement.tariff_id)
    account = version and version.definition.account_for(settle_in_energy=agreement.settle_in_energy)
    if not (version and account and account.return_energy) or agreement.pass_through_only:
        return
    held = hours.mask(hours.of_dates(agreement.start_date, agreement.end_date))
    classes: dict[PeakClass, Bools] = {PeakClass.ALL: held}
    if account.by_class:
        on_peak = on_peak_hours(hours, version.definition.peak_timezone)
        classes = {PeakClass.ON_PEAK: held & on_peak, PeakClass.OFF_PEAK: held & ~on_peak}
    openings = read_openings(month).get((agreement.customer_id, agreement.resource_id), {})
    run = Run.objects.filter(month=month, state=Run.State.FINISHED).exclude(kind=Run.Kind.WHAT_IF).first()
    results = list(AccountResult.objects.filter(run=run, customer=agreement.customer, resource=agreement.resource_id))
    for peak_class, mask in classes.items():
        if own_kwh := int(own[mask].sum()):
            banked = [result.banked_kwh for result in results if result.peak_class == peak_class]
            yield AccountOutlook(
                customer=agreement.customer,
                month=month,
                peak_class=peak_class,
                opening_kwh=openings.get(peak_class, 0),
                run=run,
                banked_kwh=sum(banked) if run else None,
                others_kwh=int(others[mask].sum()),
                own_kwh=own_kwh,
            )
