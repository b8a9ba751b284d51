"""Linking an upheld dispute to the documents that pay it."""

from datetime import datetime

from django.db.models import Sum
from django.utils import timezone

from billing.disputes.actions.notices import tell_customer
from billing.disputes.actions.thread import add_message
from billing.disputes.models import CreditLink, Dispute, Message
from billing.disputes.queries.billed import all_issues, latest_reissue
from billing.disputes.queries.credits import Offer, find_offer, find_overstated, later_credits, links_of, links_to
from billing.invoices.models import Charge, Invoice
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Provider
from customers.platform.activity import log
from customers.values.dates import show_long_day
from customers.values.units import show_money
from customers.values.wording import list_names


def link_credit(actor: Actor, dispute: Dispute, document: Invoice, *, now: datetime | None = None) -> None:
    """Take what the document has left for the dispute. Once all is credited, another document replaces the links."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        if links_to(document).filter(dispute=dispute).exists():
            return
        if not dispute.upheld_cents:
            raise Refused(f"{dispute} has not been upheld, so nothing pays it.")
        offer = _check_offer(dispute, document)
        for link in [] if dispute.awaits_credit else links_of(dispute):
            unlink_credit(actor, dispute, link.document, reason=f"{document} is linked in its place.", now=now)
        cents = min(offer.left_cents, dispute.uncredited_cents)
        general_cents = max(cents - offer.month_cents, 0)
        CreditLink.objects.create(dispute=dispute, document=document, amount_cents=cents, general_cents=general_cents)
        before, after = _add_up(dispute)
        text = (
            f"{show_money(cents)} is credited on {document.title.lower()} {document}, "
            f"of {show_long_day(document.issue_date)}.{_still_to_come(dispute)}"
        )
        add_message(actor, dispute, Message.Kind.CREDIT, text, now=now)
        tell_customer(dispute, f"{'Partly credited' if dispute.awaits_credit else 'Credited'} on {document}", text)
        summary = f"Linked {dispute} to {show_money(cents)} of {document}"
        log(actor, "dispute.credit", summary, subject=dispute, before=before, after=after)


def unlink_credit(
    actor: Actor, dispute: Dispute, document: Invoice, *, reason: str, now: datetime | None = None
) -> None:
    """The document itself stands. Its credit is free for another dispute, and this one waits again."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why it is unlinked.")
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        if (link := links_to(document).filter(dispute=dispute).first()) is None:
            raise Refused(f"{document} is not linked to {str(dispute).lower()}.", field="document")
        link.unlinked_at = now or timezone.now()
        link.save(update_fields=["unlinked_at"])
        before, after = _add_up(dispute)
        text = f"{document} no longer counts as this dispute's credit.{_still_to_come(dispute)}\n\n{reason}"
        add_message(actor, dispute, Message.Kind.UNLINK, text, now=now)
        tell_customer(dispute, f"{document} is not its credit", text)
        summary = f"Unlinked {dispute} from {show_money(link.amount_cents)} of {document}"
        log(actor, "dispute.unlink", summary, subject=dispute, reason=reason, before=before, after=after)


def link_exact_credit(provider: Provider, dispute: Dispute, *, now: datetime | None = None) -> None:
    """Link a resettlement of the month that credits exactly what is to come. Any other takes a person's judgment."""
    if not (dispute.awaits_credit and dispute.month):
        return
    differences = Charge.objects.filter(
        customer=dispute.customer_id,
        month=dispute.month,
        kind=Charge.Kind.DIFFERENCE,
        billed__invoice__issued_at__gte=dispute.opened_at,
        billed__invoice__sequence__gt=dispute.invoice.sequence,
    )
    sums = differences.values_list("billed__invoice").annotate(cents=Sum("amount_cents")).order_by("billed__invoice")
    for invoice_id, cents in sums.filter(cents=-dispute.uncredited_cents):
        with provider_lock(provider):
            dispute.refresh_from_db()
            document = latest_reissue(Invoice.objects.get(pk=invoice_id))
            # A link that staff have undone is not made again.
            was_linked = dispute.credit_links.filter(document__in=all_issues(document)).exists()
            if not was_linked and dispute.uncredited_cents == -cents <= find_offer(dispute, document).left_cents:
                link_credit(Actor.system(provider, "task"), dispute, document, now=now)


def link_exact_credits(provider: Provider) -> None:
    for dispute in Dispute.uncredited().select_related("invoice").order_by("number"):
        link_exact_credit(provider, dispute)


def check_old_links(provider: Provider) -> None:
    """Clear those of release 0.1.0's links that are sound, so that pages work out only the rest."""
    if (unchecked := CreditLink.standing().filter(is_checked=False)).exists():
        sound = set(unchecked) - find_overstated(unchecked).keys()
        unchecked.filter(pk__in=[link.pk for link in sound]).update(is_checked=True)


def _check_offer(dispute: Dispute, document: Invoice) -> Offer:
    if not later_credits(dispute).filter(pk=document.pk).exists():
        raise Refused(f"{document} is no later credit to {dispute.customer}.", field="document")
    offer = find_offer(dispute, document)
    if offer.left_cents:
        return offer
    if offer.taken_by:
        others = list_names([str(other).lower() for other in offer.taken_by])
        raise Refused(f"The credit on {document} is used up by {others}.", field="document")
    ways = "a resettlement that lowers what it is about, or an audit adjustment in the customer's favour"
    raise Refused(f"{document} does not credit this dispute. That takes {ways}.", field="document")


def _add_up(dispute: Dispute) -> tuple[dict[str, int | None], dict[str, int | None]]:
    """Bring the dispute into line with its links. Gives the log's before and after."""
    links = list(links_of(dispute))
    before = {"credited_by_id": dispute.credited_by_id, "credited_cents": dispute.credited_cents}
    dispute.credited_cents = sum(link.amount_cents for link in links)
    dispute.credited_by = None if dispute.uncredited_cents else links[-1].document
    dispute.save(update_fields=["credited_by", "credited_cents"])
    return before, {name: getattr(dispute, name) for name in before}


def _still_to_come(dispute: Dispute) -> str:
    return f" {show_money(dispute.uncredited_cents)} is still to be credited." if dispute.awaits_credit else ""
