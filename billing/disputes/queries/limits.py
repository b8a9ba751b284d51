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
    """A document's total is only a net, so each line or hour that is named adds what it billed.

    One that billed nothing may well be wrong. Only what was disputed before is held to its own amount.
    """

    invoice: Invoice
    size_cents: int  # its charges and credits, without their signs
    claims: dict[Dispute, dict[Subject, int]]  # open or upheld, under any of its numbers, with what each names
    hour_claims: dict[Dispute, dict[Subject, int]]  # on the month's other documents, with the hours that each names
    resettled_cents: int  # credited since, by resettling its month
    chosen: dict[Subject, int]

    @property
    def upheld_cents(self) -> int:
        return sum(each.upheld_cents for each in self.claims)

    @property
    def taken_cents(self) -> int:
        # A resettlement's credit is most often the very one that was upheld.
        conceded = max(self.upheld_cents, self.resettled_cents)
        return conceded + sum(each.amount_cents for each in self.claims if each.is_open)

    @property
    def repeats(self) -> list[Dispute]:
        """The earlier disputes of what is chosen, if they name all of it."""
        earlier = [
            each for each, named in (self.hour_claims | self.claims).items() if self.chosen.keys() & named.keys()
        ]
        return [] if self.chosen.keys() - self._billed(earlier).keys() else earlier

    @property
    def left_cents(self) -> int:
        named = self._billed(self.claims)
        new_cents = sum(abs(cents) for subject, cents in self.chosen.items() if subject not in named)
        rest_cents = abs(self.invoice.total_cents) + sum(named.values()) - self.taken_cents
        limits = [self.size_cents - self.taken_cents, max(rest_cents, 0) + new_cents]
        if earlier := self.repeats:
            # A resettlement may since have raised the hour.
            most = (max(cents, abs(self.chosen.get(subject, 0))) for subject, cents in self._billed(earlier).items())
            limits.append(sum(most) - sum(each.claimed_cents for each in earlier))
        return max(min(limits), 0)

    @property
    def explanation(self) -> str:
        total = f"{self.invoice} is for {show_money(abs(self.invoice.total_cents))}."
        parts = ["This has been disputed before." if self.repeats else total]
        parts += [_describe_claims(self.repeats or self.claims)] if self.repeats or self.claims else []
        if self.resettled_cents > self.upheld_cents:
            parts.append(f"Resettlement has since credited {show_money(self.resettled_cents)}.")
        parts.append(
            f"{f'Up to {show_money(self.left_cents)}' if self.left_cents else 'Nothing more'} can be disputed."
        )
        if self.left_cents < self.size_cents - self.taken_cents and not self.repeats:
            parts.append("Each further line or hour that you choose adds what it billed.")
        return " ".join(parts)

    def _billed(self, claims: Iterable[Dispute]) -> dict[Subject, int]:
        named = self.hour_claims | self.claims
        return {subject: abs(cents) for each in claims for subject, cents in named[each].items()}


def find_limit(
    invoice: Invoice, *, now: datetime, line_ids: Collection[int] = (), hours: Iterable[BilledHour] = ()
) -> Limit:
    issues, lines = all_issues(invoice), list(invoice.lines.values_list("pk", "position", "amount_cents"))
    live = Q(status=Dispute.Status.OPEN) | Q(upheld_cents__gt=0)
    claims = list(Dispute.objects.filter(live, invoice__in=issues).order_by("number"))
    others = list(related_disputes(invoice).filter(live).exclude(invoice__in=issues))
    subjects = read_subjects([*claims, *others])
    since = Charge.objects.filter(
        customer=invoice.customer_id,
        month__in=runs_on(invoice).keys() & {invoice.month},
        billed__invoice__sequence__gt=issues[0].sequence,
        billed__invoice__issued_at__lte=now,
    )
    chosen: dict[Subject, int] = {hour.subject: hour.amount_cents for hour in hours}
    chosen.update((position, cents) for pk, position, cents in lines if pk in line_ids)
    return Limit(
        invoice,
        size_cents=sum(abs(cents) for _, _, cents in lines),
        claims={each: subjects[each.pk] for each in claims},
        hour_claims={
            each: {subject: cents for subject, cents in subjects[each.pk].items() if isinstance(subject, tuple)}
            for each in others
        },
        resettled_cents=max(-int(since.aggregate(cents=Sum("amount_cents", default=0))["cents"]), 0),
        chosen=chosen,
    )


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
