"""Draws an effect, the same on every page that is about to carry one out."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from django import template

from billing.invoices.models import Hold
from billing.invoices.queries.effects.effect import Bill, Effect
from billing.settlement.models import AccountEntry, PeakClass, Run
from customers.models import Customer, Resource
from customers.web.paging import PAGE_SIZE, page_of

register = template.Library()


@register.inclusion_tag("invoices/effect.html", takes_context=True)
def show_effect(
    context: template.Context, effect: Effect, *, holding: Run | None = None, size: int = PAGE_SIZE, whole: bool = False
) -> dict[str, Any]:
    """`holding` offers to hold each of that run's bills. A page that no link leads back to shows lists `whole`."""
    request = context["request"]
    if any(own.stops for own in effect.out_of_date):
        effect = Effect(out_of_date=effect.out_of_date)  # its figures are the wrong ones
    customers = Customer.objects.only("provider", "code", "name", "billing_email").in_bulk()

    def page(rows: Sequence[Any], name: str) -> Any:
        return page_of(request.GET, rows, max(len(rows), 1) if whole else size, name=name)

    bills = page(sorted(effect.bills, key=lambda own: (not own.is_held, customers[own.customer_id].code)), "page")
    held = Hold.active().filter(customer__in={bill.customer_id for bill in bills if bill.is_held})
    holds = {(hold.customer_id, hold.month): hold for hold in held}
    moves = page(sorted(effect.postings, key=lambda move: customers[move.account[0]].code), "postings")
    resources = Resource.objects.in_bulk({move.account[1] for move in moves})
    is_mixed = len({bill.billing for bill in effect.bills}) > 1
    return {
        "effect": effect,
        "actor": request.actor,
        "holding": holding,
        "tall": whole,
        "sums": _sum_bills(effect.bills) if holding or len(effect.bills) > 2 or is_mixed else None,
        "has_invoices": any(bill.is_invoiced for bill in effect.bills),
        "unmailed_count": len(
            {
                own.customer_id
                for own in effect.documents
                if own.is_invoiced and not customers[own.customer_id].billing_email
            }
        ),
        "has_months": len({bill.month for bill in effect.bills}) > 1,
        "has_billed": any(bill.billed_cents is not None for bill in effect.bills),
        "bill_page": bills,
        "bills": [(bill, customers[bill.customer_id], holds.get((bill.customer_id, bill.month))) for bill in bills],
        "move_page": moves,
        "moves": [
            (
                move,
                customers[customer_id],
                resources[resource_id],
                PeakClass(name).label,
                AccountEntry.Kind(move.kind).label,
            )
            for move in moves
            for customer_id, resource_id, name in [move.account]
        ],
        "given_up": [(own, customers[own.customer_id]) for own in effect.given_up],
    }


def _sum_bills(bills: Sequence[Bill]) -> dict[str, tuple[int, int]]:
    """How many there are of each sort, and their cents."""
    counts, cents = Counter[str](), Counter[str]()
    for bill in bills:
        sort = _sort_of(bill)
        counts[sort] += 1
        cents[sort] += bill.total_cents
    return {sort: (counts[sort], cents[sort]) for sort in ("invoices", "credits", "fed", "internal", "held", "riding")}


def _sort_of(bill: Bill) -> str:
    if not bill.is_sent:
        return "held" if bill.is_held else "riding"
    if not bill.is_invoiced:
        return str(bill.billing)
    return "credits" if bill.total_cents < 0 else "invoices"
