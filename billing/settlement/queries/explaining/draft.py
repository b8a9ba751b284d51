"""A customer's month in a run: its lines by resource, its accounts and its totals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date

from billing.settlement.manifest import FrozenResource, FrozenService
from billing.settlement.models import AccountResult, Draft, Line, PeakClass, Run
from billing.settlement.queries.explaining.frozen import frozen_customer


@dataclass(frozen=True)
class LineSummary:
    id: int
    kind: str
    item: str
    direction: str
    settle: str
    description: str
    clause: str
    resource_id: int | None
    hour_count: int | None
    kwh: int | None
    amount_cents: int
    penalty_cents: int

    @classmethod
    def of(cls, line: Line) -> "LineSummary":
        return cls(**{field.name: getattr(line, field.name) for field in fields(cls)})


@dataclass(frozen=True)
class AccountWorking:
    peak_class: str
    opening_kwh: int
    banked_kwh: int
    return_kwh: int
    cashed_out_kwh: int
    closing_kwh: int
    price: int | None  # None unless it was cashed out
    percent_bp: int | None
    amount_cents: int

    @classmethod
    def of(cls, account: AccountResult) -> "AccountWorking":
        return cls(**{field.name: getattr(account, field.name) for field in fields(cls)})

    @property
    def label(self) -> str:
        return PeakClass(self.peak_class).label


@dataclass(frozen=True)
class Holding:
    tariff: str
    first_date: date
    last_date: date
    pass_through_only: bool


@dataclass(frozen=True)
class ResourceLines:
    id: int
    code: str
    kind: str
    holdings: list[Holding]
    lines: list[LineSummary]
    accounts: list[AccountWorking]

    @property
    def has_hours(self) -> bool:
        return not all(holding.pass_through_only for holding in self.holdings)

    @property
    def amount_cents(self) -> int:
        return sum(line.amount_cents for line in self.lines)

    @property
    def penalty_cents(self) -> int:
        return sum(line.penalty_cents for line in self.lines)


@dataclass(frozen=True)
class DraftExplanation:
    hourly_cents: int
    accounts_cents: int
    credits_cents: int
    adjustments_cents: int
    total_cents: int
    penalty_cents: int
    estimated_hours: int
    resources: list[ResourceLines]
    other_lines: list[LineSummary]  # the pool credit and adjustments


def draft_resources(draft: Draft) -> list[FrozenResource]:
    """By code. Page these, and pass a page to `explain_draft`."""
    return frozen_customer(draft).resources


def explain_draft(draft: Draft, resources: Sequence[FrozenResource] | None = None) -> DraftExplanation:
    """The totals are always the whole draft's."""
    others = draft.run.lines.filter(customer=draft.customer_id, resource=None)
    return DraftExplanation(
        hourly_cents=draft.hourly_cents,
        accounts_cents=draft.accounts_cents,
        credits_cents=draft.credits_cents,
        adjustments_cents=draft.adjustments_cents,
        total_cents=draft.total_cents,
        penalty_cents=draft.penalty_cents,
        estimated_hours=draft.estimated_hours,
        resources=resource_lines(draft, draft_resources(draft) if resources is None else resources),
        other_lines=[LineSummary.of(line) for line in others],
    )


def resource_lines(draft: Draft, resources: Sequence[FrozenResource]) -> list[ResourceLines]:
    groups = {
        resource.id: ResourceLines(resource.id, resource.code, resource.kind, _holdings(draft.run, resource), [], [])
        for resource in resources
    }
    own = {"customer": draft.customer_id, "resource__in": list(groups)}
    for line in draft.run.lines.filter(**own):
        groups[line.resource_id or 0].lines.append(LineSummary.of(line))
    for account in draft.run.accounts.filter(**own).order_by("pk"):
        groups[account.resource_id].accounts.append(AccountWorking.of(account))
    return list(groups.values())


def _holdings(run: Run, resource: FrozenResource) -> list[Holding]:
    agreements: dict[int, list[FrozenService]] = {}
    for service in resource.services:
        agreements.setdefault(service.agreement_id, []).append(service)
    holdings = []
    for services in agreements.values():
        first, tariff = services[0], run.manifest.tariffs.get(services[0].tariff)
        # A what-if can settle an agreement under another tariff than the one that it names.
        code = tariff.definition.code if tariff else first.tariff
        holdings.append(Holding(code, first.start_date, services[-1].end_date, first.pass_through_only))
    return holdings
