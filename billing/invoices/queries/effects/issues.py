"""The effect of issuing a run, and the part of it that an approval fixes."""

from collections import Counter
from datetime import datetime
from functools import cached_property

from django.db.models import Exists, OuterRef

from billing.invoices.models import Charge
from billing.invoices.queries.effects.allocations import plan_reversals
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.charges import pending_effect
from billing.invoices.queries.effects.effect import Effect, digest_of
from billing.invoices.queries.pending import Pending, held_customer_ids, list_pending
from billing.invoices.queries.preliminaries import warn_before_issue
from billing.invoices.queries.reckonings import billed_cents, run_totals
from billing.invoices.queries.refunds.coverage import bears_interest
from billing.invoices.queries.treatments import Treatments
from billing.settlement.models import AccountResult, IssuedRun, Run
from billing.settlement.queries.postings import plan_moves
from customers.models import Billing, Provider


class IssuePlan:
    """For a run that can be issued, as the books stand now."""

    def __init__(self, run: Run) -> None:
        self.run, self.totals, self.bears_interest = run, run_totals(run), bears_interest(run)
        self.billed = billed_cents(run.month) if run.supersedes_id else Counter[int]()
        self.waiting = {own.customer_id: own for own in list_pending(month=run.month)}
        self.postings = [move for move in plan_moves(run) if move.kwh]
        self.reversals = plan_reversals(run)

    @cached_property
    def treatments(self) -> Treatments:
        return Treatments([self.run.month])

    @cached_property
    def charges(self) -> list[Charge]:
        """What the run adds to each customer's month, unsaved. For many it is nothing."""
        kind = Charge.Kind.DIFFERENCE if self.run.supersedes_id else Charge.Kind.MONTHLY
        same = {"run": self.run, "month": self.run.month, "kind": kind}
        pending = Counter({pk: own.amount_cents for pk, own in self.waiting.items()})
        return [
            Charge(
                customer_id=pk,
                amount_cents=self.totals[pk] - self.billed[pk] - pending[pk],
                billing=(billing := self.treatments.of(pk, self.run.month)),
                bears_interest=self.bears_interest and billing != Billing.INTERNAL,
                **same,
            )
            for pk in sorted({*self.totals, *self.billed, *pending})
        ]

    @cached_property
    def approved_cents(self) -> dict[int, int]:
        """By customer, what approving it lets be billed: its charge, and any variance that nobody has approved."""
        variances = Counter({pk: own.unapproved_cents for pk, own in self.waiting.items()})
        amounts = {one.customer_id: one.amount_cents + variances[one.customer_id] for one in self.charges}
        return {pk: cents for pk, cents in amounts.items() if cents}

    @cached_property
    def approval_digest(self) -> str:
        """Of amounts and postings alone. Holds, the days of interest and the month that a posting enters may move."""
        return digest_of(
            list(self.approved_cents.items()),
            bool(self.approved_cents) and self.bears_interest,
            [(share.customer_id, share.amount_cents) for _, shares in self.reversals for share in shares],
            [(move.account, move.kind, move.kwh) for move in self.postings],
        )

    def effect(self, provider: Provider, *, now: datetime | None = None) -> Effect:
        run = self.run
        held = held_customer_ids(run.month)
        waiting = []
        for charge in self.charges:
            earlier = self.waiting[pk].charges if (pk := charge.customer_id) in self.waiting else []
            charges, billed_as = [*earlier, charge], self.treatments.now[pk]
            waiting.append(Pending(pk, run.month, pk in held, charges, billing=charge.billing, billed_as=billed_as))
        beneath = find_out_of_date(self._opening_months(), so="the energy accounts may open with old balances")
        own = Effect(postings=self.postings, out_of_date=beneath, cautions=self.cautions(provider, now))
        reversals = [reversal.effect(held) for reversal in self.reversals]
        return Effect.joined([pending_effect(provider, waiting, now=now), *reversals, own])

    def cautions(self, provider: Provider, now: datetime | None = None) -> list[str]:
        return list(warn_before_issue(self.run, provider.local_date(now)))

    def _opening_months(self) -> list[str]:
        """A month's openings are fixed at its first issue, so a resettlement rests on no other."""
        if self.run.supersedes_id or not self.run.accounts.exists():
            return []
        issues = IssuedRun.objects.filter(month__lt=self.run.month, superseded_by=None)
        return list(
            issues.filter(Exists(AccountResult.objects.filter(run=OuterRef("run")))).values_list("month", flat=True)
        )


def issue_effect(run: Run, *, now: datetime | None = None) -> Effect:
    return IssuePlan(run).effect(run.provider, now=now)
