"""A customer's month in a run: its lines and accounts, by resource."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from billing.settlement.manifest import FrozenResource, FrozenService
from billing.settlement.models import AccountResult, Draft, Line, Run
from billing.settlement.queries.explaining.frozen import frozen_customer


@dataclass(frozen=True)
class Holding:
    tariff: str
    first_date: date
    last_date: date
    pass_through_only: bool
    tariff_name: str = ""


@dataclass(frozen=True)
class ResourceLines:
    id: int
    code: str
    kind: str
    holdings: list[Holding]
    lines: list[Line]
    accounts: list[AccountResult]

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
    resources: list[ResourceLines]
    other_lines: list[Line]  # the pool credit, host charges and adjustments


def draft_resources(draft: Draft) -> list[FrozenResource]:
    """By code. Page these, and pass a page to `explain_draft`."""
    return frozen_customer(draft).resources


def explain_draft(draft: Draft, resources: Sequence[FrozenResource] | None = None) -> DraftExplanation:
    others = list(draft.run.lines.filter(customer=draft.customer_id, resource=None))
    return DraftExplanation(resource_lines(draft, draft_resources(draft) if resources is None else resources), others)


def resource_lines(draft: Draft, resources: Sequence[FrozenResource]) -> list[ResourceLines]:
    groups = {
        resource.id: ResourceLines(resource.id, resource.code, resource.kind, _holdings(draft.run, resource), [], [])
        for resource in resources
    }
    own = {"customer": draft.customer_id, "resource__in": list(groups)}
    for line in draft.run.lines.filter(**own):
        groups[line.resource_id or 0].lines.append(line)
    for account in draft.run.accounts.filter(**own).order_by("pk"):
        groups[account.resource_id].accounts.append(account)
    return list(groups.values())


def _holdings(run: Run, resource: FrozenResource) -> list[Holding]:
    agreements: dict[int, list[FrozenService]] = {}
    for service in resource.services:
        agreements.setdefault(service.agreement_id, []).append(service)
    holdings = []
    for services in agreements.values():
        first, tariff = services[0], run.manifest.tariffs.get(services[0].tariff)
        # A what-if can settle an agreement under another tariff than the one that it names.
        code, name = (tariff.definition.code, tariff.definition.name) if tariff else (first.tariff, first.tariff)
        holdings.append(Holding(code, first.start_date, services[-1].end_date, first.pass_through_only, name))
    return holdings
