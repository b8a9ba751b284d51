"""Whether a run can be published as preliminary statements, who would get them, and who may see which."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from billing.invoices.models import Charge, Preliminary
from billing.invoices.queries.approvals import latest_decision
from billing.invoices.queries.effects.effect import digest_of
from billing.invoices.queries.pending import held_customer_ids
from billing.invoices.queries.preliminaries import takes_queries
from billing.invoices.queries.treatments import month_billings
from billing.settlement.models import Draft, IssuedRun, Run
from billing.settlement.queries.runs import why_not_issuable
from customers.models import Billing, Customer, Member
from customers.values.dates import show_long_day


@dataclass(frozen=True)
class Recipient:
    customer: Customer
    total_cents: int
    earlier_cents: int | None  # on the month's standing preliminary statement
    addresses: list[str]
    has_users: bool
    is_internal: bool


@dataclass(frozen=True)
class Publication:
    """What publishing a run would do."""

    standing: Preliminary | None
    recipients: list[Recipient]
    held_ids: set[int]  # a hold keeps back only the invoice

    @property
    def unmailed_count(self) -> int:
        return sum(not (each.addresses or each.is_internal) for each in self.recipients)

    @property
    def locked_out_count(self) -> int:
        return sum(not (each.has_users or each.is_internal) for each in self.recipients)

    @property
    def digest(self) -> str:
        rows = [(each.customer.pk, each.total_cents, each.addresses) for each in self.recipients]
        return digest_of(self.standing and self.standing.pk, rows)


@dataclass(frozen=True)
class Published:
    """A preliminary statement, as its customer finds it today."""

    draft: Draft
    published_date: date
    standing: Preliminary  # the month's, which may be of a later run
    fault: str | None  # why it can no longer be queried

    @property
    def is_replaced(self) -> bool:
        return self.standing.run_id != self.draft.run_id

    @property
    def is_in_standing(self) -> bool:
        return self.standing.run.drafts.filter(customer=self.draft.customer_id).exists()


def without_repeats(addresses: Iterable[str]) -> list[str]:
    return list({address.lower(): address for address in addresses if address}.values())


def why_not_publishable(run: Run, *, thorough: bool = False) -> str | None:
    if run.kind == Run.Kind.MONTH_END and IssuedRun.objects.filter(month=run.month).exists():
        return f"{run.month.label} has been issued. A preliminary statement comes before a month's first invoice."
    if (standing := Preliminary.standing(run.month)) and standing.run_id == run.pk:
        return None
    if fault := why_not_issuable(run, thorough=thorough):
        return f"Only a run that could be issued can be published. {fault}"
    if (decision := latest_decision(run)) and not decision.approved:
        return f"{decision.decided_by} rejected these figures: “{decision.comment}” Put them right first."
    return None


def plan_publication(run: Run) -> Publication:
    """An internal customer can read its statement in the portal, but is not mailed."""
    standing, billings = Preliminary.standing(run.month), month_billings(run.provider, run.month)
    earlier = dict(standing.run.drafts.values_list("customer", "total_cents")) if standing else {}
    users = defaultdict(list)
    for customer_id, address in Member.people().order_by("user__email").values_list("customers", "user__email"):
        users[customer_id].append(address)
    recipients = []
    for draft in run.drafts.select_related("customer").order_by("customer__code"):
        customer, is_internal = draft.customer, billings.get(draft.customer_id) == Billing.INTERNAL
        addresses = [] if is_internal else without_repeats([customer.billing_email, *users[customer.pk]])
        figures = draft.total_cents, earlier.get(customer.pk)
        recipients.append(Recipient(customer, *figures, addresses, bool(users[customer.pk]), is_internal))
    return Publication(standing, recipients, held_customer_ids(run.month))


def published_drafts(customer_id: int) -> QuerySet[Draft]:
    """All that the customer has been sent, and so may still read."""
    drafts = Draft.objects.filter(customer__pk=customer_id, run__in=Preliminary.objects.values("run"))
    return drafts.select_related("run__provider")


def awaiting_drafts(customer_id: int) -> QuerySet[Draft]:
    """Its standing preliminary statements of the months that it has not been billed for, newest first."""
    billed = Charge.objects.filter(customer=customer_id, billed__isnull=False).values("month")
    held = Charge.objects.filter(customer=customer_id, kind=Charge.Kind.MONTHLY).values("month")
    closed = IssuedRun.objects.exclude(month__in=held).values("month")
    standing = Preliminary.all_standing().exclude(month__in=billed).exclude(month__in=closed)
    return published_drafts(customer_id).filter(run__in=standing.values("run")).order_by("-run__month")


def read_published(draft: Draft, today: date | None = None) -> Published:
    """Of a published draft."""
    run, standing = draft.run, Preliminary.standing(draft.run.month)
    own = run.preliminaries.first()
    assert standing is not None and own is not None
    fault = why_not_queriable(run, standing)
    if not fault and not takes_queries(standing, today or run.provider.local_date()):
        last = show_long_day(standing.last_query_date)
        fault = f"The time for queries ended on {last}. Once it is billed, you can dispute it."
    return Published(draft, run.provider.local_date(own.published_at), standing, fault)


def why_not_queriable(run: Run, standing: Preliminary | None) -> str | None:
    """Apart from the last day, which does not bind staff."""
    if standing is None or not run.preliminaries.exists():
        return f"{run} has not been published."
    if IssuedRun.objects.filter(month=run.month).exists():
        return f"{run.month.label} has been closed, so it is too late for a query. Its bill can be disputed."
    if standing.run_id != run.pk:
        return "A later preliminary statement has replaced this one. Check that one, and query it if need be."
    return None
