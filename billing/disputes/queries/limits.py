"""How much of a document can still be disputed, and the earlier disputes that bear on it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Q, QuerySet, Sum

from billing.disputes.models import Dispute, DisputedHour, DisputedLine
from billing.disputes.queries.billed import all_issues, runs_on
from billing.disputes.queries.hours import BilledHour
from billing.invoices.models import Charge, Invoice
from customers.values.units import show_money
from customers.values.wording import list_names

# A line's position, which a reissue keeps; or an hour's month, resource id and position, which a resettlement keeps.
Subject = int | tuple[str, int, int]


@dataclass(frozen=True)
class Limit:
    """All of a document's charges and credits count, since its total is only their net."""

    invoice: Invoice
    size_cents: int
    claims: list[Dispute]  # open or upheld, under any of its numbers
    resettled_cents: int  # credited since, by resettling its month

    @property
    def upheld_cents(self) -> int:
        return sum(each.upheld_cents for each in self.claims)

    @property
    def left_cents(self) -> int:
        # A resettlement's credit is most often the very one that was upheld.
        conceded = max(self.upheld_cents, self.resettled_cents)
        return max(self.size_cents - conceded - sum(each.amount_cents for each in self.claims if each.is_open), 0)

    @property
    def explanation(self) -> str:
        parts = [f"The charges and credits on {self.invoice} come to {show_money(self.size_cents)}."]
        parts += [_describe_claims(self.claims)] if self.claims else []
        if self.resettled_cents > self.upheld_cents:
            parts.append(f"Resettlement has since credited {show_money(self.resettled_cents)}.")
        most = f"Up to {show_money(self.left_cents)}" if self.left_cents else "Nothing more"
        return " ".join([*parts, f"{most} can be disputed."])


def find_limit(invoice: Invoice, *, now: datetime) -> Limit:
    issues = all_issues(invoice)
    claims = Dispute.objects.filter(Q(status=Dispute.Status.OPEN) | Q(upheld_cents__gt=0), invoice__in=issues)
    since = Charge.objects.filter(
        customer=invoice.customer_id,
        month__in=runs_on(invoice).keys() & {invoice.month},
        billed__invoice__sequence__gt=issues[0].sequence,
        billed__invoice__issued_at__lte=now,
    )
    moved_cents = int(since.aggregate(cents=Sum("amount_cents", default=0))["cents"])
    size_cents = sum(map(abs, invoice.lines.values_list("amount_cents", flat=True)))
    return Limit(invoice, size_cents, list(claims.order_by("number")), max(-moved_cents, 0))


def why_too_much(limit: Limit, cents: int, line_ids: Collection[int], hours: Iterable[BilledHour]) -> str | None:
    """An hour that billed nothing may well be wrong, so only what was disputed before is held to its own amount."""
    if cents > limit.left_cents:
        return limit.explanation
    chosen: set[Subject] = {hour.subject for hour in hours}
    chosen.update(limit.invoice.lines.filter(pk__in=line_ids).values_list("position", flat=True))
    subjects = read_subjects(limit.claims)
    earlier = [each for each in limit.claims if chosen & subjects[each.pk].keys()]
    billed = {subject: amount for each in earlier for subject, amount in subjects[each.pk].items()}
    if not chosen or chosen - billed.keys():
        return None
    left_cents = sum(map(abs, billed.values())) - sum(each.claimed_cents for each in earlier)
    if cents <= left_cents:
        return None
    rest = f"Only {show_money(left_cents)}" if left_cents > 0 else "Nothing"
    return f"This has been disputed before. {_describe_claims(earlier)} {rest} of what it billed is left to dispute."


def related_disputes(invoice: Invoice) -> QuerySet[Dispute]:
    """The customer's disputes of this document, or of another that bills the same month. Oldest first."""
    related = Q(invoice__in=all_issues(invoice)) | Q(month__in=list(runs_on(invoice)))
    return Dispute.objects.filter(related, customer=invoice.customer_id).select_related("invoice").order_by("number")


def read_subjects(disputes: Collection[Dispute]) -> dict[int, dict[Subject, int]]:
    """By dispute id, what each of its lines and hours billed."""
    subjects: dict[int, dict[Subject, int]] = defaultdict(dict)
    lines, hours = DisputedLine.objects.filter(dispute__in=disputes), DisputedHour.objects.filter(dispute__in=disputes)
    for pk, position, cents in lines.values_list("dispute", "line__position", "line__amount_cents"):
        subjects[pk][position] = cents
    for pk, month, resource_id, position, cents in hours.values_list(
        "dispute", "run__month", "resource", "position", "amount_cents"
    ):
        subjects[pk][month, resource_id, position] = cents
    return subjects


def mark_subjects(invoice: Invoice, disputes: Collection[Dispute]) -> dict[Subject, list[Dispute]]:
    """Which of these disputes name each line and hour of the document."""
    own, subjects = {each.pk for each in all_issues(invoice)}, read_subjects(disputes)
    marks = defaultdict(list)
    for dispute in disputes:
        for subject in subjects[dispute.pk]:
            if isinstance(subject, tuple) or dispute.invoice_id in own:
                marks[subject].append(dispute)
    return marks


def other_disputes(dispute: Dispute) -> list[tuple[Dispute, bool]]:
    """Those related to it, each with whether it names a line or hour of this one's."""
    related = list(related_disputes(dispute.invoice))
    shared = {each for named in mark_subjects(dispute.invoice, related).values() if dispute in named for each in named}
    return [(each, each in shared) for each in related if each != dispute]


def _describe_claims(claims: Iterable[Dispute]) -> str:
    states = {"open": "is open for", "credited": "has been credited with", "upheld": "was upheld for"}
    told = []
    for each in claims:
        state = "open" if each.is_open else "upheld" if each.awaits_credit else "credited"
        told.append(f"{each} {states[state]} {show_money(each.claimed_cents)}")
    return f"{list_names(told)}."
