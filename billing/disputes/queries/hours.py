"""The hours that a dispute or a query can name."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from billing.disputes.models import Dispute
from billing.disputes.queries.billed import runs_on
from billing.invoices.models import Invoice
from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import read_services
from customers.values.dates import show_long_day

MAX_HOURS = 745


class HourKey(NamedTuple):
    run_id: int
    resource_id: int
    position: int

    def __str__(self) -> str:
        return "-".join(map(str, self))

    @classmethod
    def parse(cls, text: str) -> "HourKey | None":
        match = re.fullmatch(r"([0-9]{1,15})-([0-9]{1,15})-([0-9]{1,3})", text)
        return cls(*map(int, match.groups())) if match else None


@dataclass(frozen=True)
class BilledHour:
    key: HourKey
    run: Run
    resource: str
    amount_cents: int

    @property
    def subject(self) -> tuple[str, int, int]:
        """The same in every run of the month."""
        return self.run.month, self.key.resource_id, self.key.position

    @property
    def label(self) -> str:
        return self.run.hours.name(self.key.position)

    @property
    def hour_ending(self) -> str:
        return self.run.hours.hour_ending(self.key.position)

    @property
    def heading(self) -> str:
        """Its resource and day."""
        return f"{self.resource}, {show_long_day(self.run.hours.local(self.key.position).date())}"


def find_hours(invoice: Invoice, keys: Iterable[HourKey]) -> list[BilledHour]:
    """Those that the invoice's customer was settled for, in a run that the invoice bills."""
    return find_settled_hours(invoice.customer_id, runs_on(invoice).values(), keys) if (keys := list(keys)) else []


def find_settled_hours(customer_id: int, run_ids: Iterable[int], keys: Iterable[HourKey]) -> list[BilledHour]:
    wanted: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for key in keys:
        wanted[key.run_id][key.resource_id].add(key.position)
    return [
        BilledHour(
            HourKey(run.pk, service.result.resource_id, position),
            run,
            service.result.resource.code,
            int(service.amount_cents[position]),
        )
        for run in Run.objects.filter(pk__in=wanted.keys() & set(run_ids))
        for service in read_services(run, customer=customer_id, resource__in=list(wanted[run.pk]))
        for position in sorted(wanted[run.pk][service.result.resource_id])
        if position in service.positions
    ]


def disputed_hours(dispute: Dispute) -> list[BilledHour]:
    rows = dispute.hours.values_list("run", "resource", "position")
    return find_hours(dispute.invoice, (HourKey(*row) for row in rows))


def same_day(run: Run, key: HourKey) -> list[HourKey]:
    if key.position >= run.hours.count:
        return []
    day = run.hours.local(key.position).date()
    return [key._replace(position=position) for position in run.hours.of_dates(day, day)]
