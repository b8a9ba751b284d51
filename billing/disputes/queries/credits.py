"""What a document can credit a dispute with, and how much of that other disputes have taken."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Exists, OuterRef, QuerySet

from billing.disputes.models import CreditLink, Dispute
from billing.disputes.queries.billed import all_issues, latest_reissue
from billing.invoices.models import Charge, Invoice, InvoiceLine
from billing.settlement.models import Adjustment

MONTHS_OWN = (Invoice.Kind.MONTHLY, Invoice.Kind.RESETTLEMENT)


@dataclass(frozen=True)
class Offer:
    """What is left on one document for one dispute. Amounts are positive."""

    document: Invoice
    month_cents: int  # from resettling the dispute's month
    general_cents: int  # from an audit adjustment, or a correction of a document that bills no run
    taken_by: list[Dispute]  # empty if the document never had anything for this dispute

    @property
    def left_cents(self) -> int:
        return self.month_cents + self.general_cents


def links_of(dispute: Dispute) -> QuerySet[CreditLink]:
    return CreditLink.standing().filter(dispute=dispute).select_related("document")


def links_to(document: Invoice) -> QuerySet[CreditLink]:
    """A reissue carries the same credit, so it shares its links."""
    return CreditLink.standing().filter(document__in=all_issues(document)).select_related("dispute")


def later_credits(dispute: Dispute) -> QuerySet[Invoice]:
    """The customer's standing documents, first issued after the disputed one, that have a line in its favour."""
    credits = InvoiceLine.objects.filter(invoice=OuterRef("pk"), amount_cents__lt=0)
    first = dispute.invoice.first_issue.sequence
    later = Invoice.objects.filter(Exists(credits), customer=dispute.customer_id, sequence__gt=first)
    standing = later.filter(cancels=None, cancellation=None)
    return standing.exclude(
        pk__in=[each.pk for each in standing.exclude(replaces=None) if each.first_issue.sequence <= first]
    )


def list_offers(dispute: Dispute) -> list[Offer]:
    """Those with something left that are not linked to it yet, newest first."""
    linked = {latest_reissue(link.document) for link in links_of(dispute)}
    offers = (find_offer(dispute, document) for document in later_credits(dispute) if document not in linked)
    return [offer for offer in offers if offer.left_cents]


def find_offer(dispute: Dispute, document: Invoice, *, before: CreditLink | None = None) -> Offer:
    """With `before`, as it stood when that link was made."""
    lines = list(document.lines.all())
    general = -sum(line.amount_cents for line in lines if _is_audit_credit(line))
    if document.kind == dispute.invoice.kind and document.kind not in MONTHS_OWN:
        general = max(-document.total_cents, 0)
    by_month = _net_differences(document, lines)
    # Another resource's rise does not undo this one's credit, and a fall in the pool alone is a credit too.
    resettled = {
        month: max(-sum(nets.values()), -sum(min(cents, 0) for pk, cents in nets.items() if pk))
        for month, nets in by_month.items()
    }
    named = _named_resources(dispute)
    concerns_it = not named or sum(by_month[dispute.month][pk] for pk in named) < 0
    # What it names, and the pool credit that moves with that. Another resource's fall is not this one's credit.
    named_cents = -sum(min(by_month[dispute.month][pk], 0) for pk in {*named, None})
    had_any = general or (concerns_it and resettled.get(dispute.month))

    others = links_to(document).exclude(dispute=dispute)
    taken = list(others.filter(pk__lt=before.pk) if before else others)
    for link in taken:
        left = resettled.get(link.dispute.month, 0)
        from_month = min(link.amount_cents - link.general_cents, left)
        resettled[link.dispute.month] = left - from_month
        general -= link.amount_cents - from_month
        if link.dispute.month == dispute.month and named & _named_resources(link.dispute):
            named_cents -= from_month
    month_cents = resettled.get(dispute.month, 0) if concerns_it else 0
    if named:
        month_cents = max(min(month_cents, named_cents), 0)
    return Offer(document, month_cents, max(general, 0), [link.dispute for link in taken] if had_any else [])


def find_overstated(links: QuerySet[CreditLink]) -> dict[CreditLink, int]:
    """Links from before amounts were checked that claim too much, each with what its document really has for it."""
    found = {}
    for link in links.filter(is_checked=False).select_related("dispute__invoice", "document"):
        if (cents := find_offer(link.dispute, link.document, before=link).left_cents) < link.amount_cents:
            found[link] = cents
    return found


def wrongly_credited() -> list[Dispute]:
    return [link.dispute for link in find_overstated(CreditLink.standing())]


def _is_audit_credit(line: InvoiceLine) -> bool:
    """An audit charge that a resettlement takes back is a difference of its month, like any other."""
    is_audit = line.kind == InvoiceLine.Kind.ADJUSTMENT and line.item.startswith(f"{Adjustment.Kind.AUDIT}:")
    return is_audit and line.amount_cents < 0 and (line.previous_cents or 0) <= 0


def _net_differences(document: Invoice, lines: Iterable[InvoiceLine]) -> dict[str | None, Counter[int | None]]:
    """By month, then by resource. A month's first bill corrects nothing, whatever its sign."""
    charges = Charge.objects.filter(billed__invoice=document.first_issue)
    first_billed = set(charges.filter(kind=Charge.Kind.MONTHLY).values_list("month", flat=True))
    nets: dict[str | None, Counter[int | None]] = defaultdict(Counter)
    for line in lines:
        if line.kind in InvoiceLine.OF_THE_MONTH and line.month not in first_billed and not _is_audit_credit(line):
            nets[line.month][line.resource_id] += line.amount_cents
    return nets


def _named_resources(dispute: Dispute) -> set[int | None]:
    """Empty if it is about the whole document. None stands for the lines of no resource."""
    return {*dispute.hours.values_list("resource", flat=True), *dispute.lines.values_list("line__resource", flat=True)}
