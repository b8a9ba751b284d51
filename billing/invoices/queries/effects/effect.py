"""An action's effect, as a plain value."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

from billing.invoices.models import Invoice
from billing.invoices.queries.pending import Disposition
from billing.settlement.queries.postings import Move
from customers.models import Billing, Customer
from customers.values.months import Month


class Bill(NamedTuple):
    """A document that goes out now or, by its `outcome`, an amount that waits for one."""

    customer_id: int
    kind: str
    month: Month | None
    amount_cents: int
    outcome: Disposition = Disposition.DOCUMENT
    riding_cents: int = 0  # other months' small differences, which a monthly invoice also carries
    interest_cents: int | None = 0  # None if a rate is missing, which stops the action
    interest_follows: bool = False  # on an amount that waits
    billed_cents: int | None = None  # on a resettlement: what the month has been billed so far
    about: str = ""
    billing: str = Billing.INVOICED
    skips_feed: bool = False  # a fed statement that no batch will take

    @property
    def is_invoiced(self) -> bool:
        return self.billing == Billing.INVOICED

    @property
    def is_sent(self) -> bool:
        return self.outcome == Disposition.DOCUMENT

    @property
    def is_held(self) -> bool:
        return self.outcome == Disposition.HELD

    @property
    def rides(self) -> bool:
        return self.outcome == Disposition.RIDES

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.riding_cents + (self.interest_cents or 0)

    @property
    def settled_cents(self) -> int | None:
        return None if self.billed_cents is None else self.billed_cents + self.amount_cents

    @property
    def title(self) -> str:
        return Invoice.title_of(self.kind, self.total_cents, self.billing)


class GivenUp(NamedTuple):
    """What will no longer be collected on one invoice. The interest is None if a rate is missing."""

    customer_id: int
    reference: str
    debt_cents: int
    interest_cents: int | None
    about: str = ""


class OutOfDate(NamedTuple):
    """An issued month that the action rests on, whose inputs have been corrected since."""

    month: Month
    words: str
    stops: bool
    changes: Sequence[str] = ()


@dataclass(frozen=True)
class Effect:
    bills: Sequence[Bill] = ()
    postings: Sequence[Move] = ()
    given_up: Sequence[GivenUp] = ()
    out_of_date: Sequence[OutOfDate] = ()
    also: Sequence[str] = ()  # what it does that is neither a document nor a posting
    faults: Sequence[str] = ()  # why its figures cannot all be worked out
    cautions: Sequence[str] = ()  # what may be a reason to wait, and stops nothing

    @classmethod
    def joined(cls, effects: Iterable["Effect"]) -> "Effect":
        each = list(effects)
        return cls(*([part for one in each for part in getattr(one, field.name)] for field in fields(cls)))

    @property
    def documents(self) -> list[Bill]:
        return [bill for bill in self.bills if bill.is_sent]

    @property
    def total_cents(self) -> int:
        return sum(bill.total_cents for bill in self.documents)

    @property
    def is_empty(self) -> bool:
        return not (self.bills or self.postings or self.given_up or self.also)

    @property
    def blocker(self) -> str | None:
        return next((own.words for own in self.out_of_date if own.stops), next(iter(self.faults), None))

    @cached_property
    def digest(self) -> str:
        """Stands for all that a page shows of it, and for where each document is mailed."""
        emails = dict(Customer.objects.exclude(billing_email="").values_list("pk", "billing_email"))
        bills = [(bill, emails.get(bill.customer_id)) for bill in self.bills]
        return digest_of(
            bills,
            list(self.postings),
            list(self.given_up),
            [own.words for own in self.out_of_date],
            [*self.also, *self.cautions],
        )


def digest_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
