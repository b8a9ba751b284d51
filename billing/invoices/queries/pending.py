"""Charges that no document has carried yet. Those of one customer and month are always billed together."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import takewhile

from billing.invoices.models import Charge, Hold
from billing.invoices.queries.treatments import Treatments, explain_switch
from billing.settlement.models import Run
from customers.models import Billing, Provider
from customers.values.months import Month


class Disposition(StrEnum):
    """What becomes of an amount that a customer has yet to be billed for a month."""

    DOCUMENT = "Its own invoice or credit"
    HELD = "Held"
    RIDES = "On the next monthly invoice"
    AWAITS_RESETTLEMENT = "Billed if the month is resettled"


@dataclass
class Pending:
    customer_id: int
    month: Month
    held: bool
    charges: list[Charge] = field(default_factory=list)  # oldest first
    sent_now: bool = False  # staff ask for its own document, however small it is
    billing: str = Billing.INVOICED  # its month's
    billed_as: str = Billing.INVOICED  # its customer's, now

    @property
    def amount_cents(self) -> int:
        return sum(charge.amount_cents for charge in self.charges)

    @property
    def unapproved_cents(self) -> int:
        """Variances from what was billed elsewhere that no resettlement has yet been issued for."""
        variances = takewhile(lambda charge: charge.kind == Charge.Kind.VARIANCE, reversed(self.charges))
        return sum(charge.amount_cents for charge in variances)

    @property
    def is_first_bill(self) -> bool:
        return self.charges[0].kind == Charge.Kind.MONTHLY

    @property
    def bears_interest(self) -> bool:
        """A customer that has had no invoice for the month has paid nothing too much or too little."""
        return not self.is_first_bill and bool(self.amount_cents) and any(own.bears_interest for own in self.charges)

    @property
    def rides(self) -> bool:
        """Whether the customer's next monthly invoice takes it, even if the threshold is lowered meanwhile."""
        return not (self.held or self.is_first_bill or self.charges[-1].kind == Charge.Kind.VARIANCE)

    @property
    def is_stranded(self) -> bool:
        """Its customer has been switched since, so no monthly document of its own sort will come to carry it."""
        return self.billing != self.billed_as and bool(self.amount_cents)

    @property
    def switch_note(self) -> str:
        return explain_switch(self.month, self.billing, self.billed_as)

    def outcome(self, provider: Provider) -> Disposition:
        if self.charges[-1].kind == Charge.Kind.VARIANCE:
            return Disposition.AWAITS_RESETTLEMENT  # nobody has approved billing it
        if self.held:
            return Disposition.HELD
        is_small = abs(self.amount_cents) < max(provider.small_difference_cents, 1)
        if self.is_first_bill or self.sent_now or self.is_stranded or not is_small:
            return Disposition.DOCUMENT
        return Disposition.RIDES


def list_pending(*, month: str | None = None, customer_id: int | None = None) -> list[Pending]:
    """By customer code, then month."""
    chosen = {name: value for name, value in (("month", month), ("customer", customer_id)) if value is not None}
    held = set(Hold.active().filter(**chosen).values_list("customer", "month"))
    groups: dict[tuple[int, Month], Pending] = {}
    for charge in Charge.objects.filter(billed=None, **chosen).order_by("customer__code", "month", "pk"):
        key = charge.customer_id, charge.month
        groups.setdefault(key, Pending(*key, held=key in held)).charges.append(charge)
    if groups:
        treatments = Treatments({own.month for own in groups.values()}, customer_id)
        for own in groups.values():
            own.billing, own.billed_as = treatments.of(own.customer_id, own.month), treatments.now[own.customer_id]
    return list(groups.values())


def held_customer_ids(month: str) -> set[int]:
    return set(Hold.active().filter(month=month).values_list("customer", flat=True))


def find_riders(due: list[Pending]) -> tuple[dict[int, list[Pending]], list[Pending]]:
    """The small differences that go out with the monthly documents among these.

    First, by customer, those that they carry. Then the stranded ones, which each get a document of their own.
    """
    monthly = {pending.customer_id: pending.billing for pending in due if pending.is_first_bill}
    riders: dict[int, list[Pending]] = defaultdict(list)
    stranded = []
    if monthly:
        for pending in list_pending(customer_id=due[0].customer_id if len(due) == 1 else None):
            if not (pending.rides and pending.customer_id in monthly):
                continue
            if pending.billing == monthly[pending.customer_id]:
                riders[pending.customer_id].append(pending)
            elif pending.is_stranded:
                stranded.append(pending)
    return riders, stranded


def billed_run_id(charges: list[Charge], runs: Mapping[int, Run]) -> int | None:
    """The run whose lines a customer's month added up to before these charges of it were billed."""
    first = charges[0]
    return first.run_id if first.kind == Charge.Kind.VARIANCE else runs[first.run_id].supersedes_id
