"""Opening balances: what an energy account holds at the start of a month."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from billing.settlement.actions.ledger import open_accounts
from billing.settlement.models import AccountEntry, EnergyAccount, IssuedRun, PeakClass
from billing.settlement.queries.ledger import Opening, Posting, read_postings
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Verdict
from customers.actions.revisions import raise_revision
from customers.errors import Refused, Remark
from customers.models import Customer, Resource
from customers.platform.activity import Deed, log_all
from customers.values.months import Month
from customers.values.units import show_mwh
from tariffs.models import Agreement


class Holders:
    """Who has had each resource, read once."""

    def __init__(self) -> None:
        self._agreements = defaultdict(list)
        for agreement in Agreement.objects.select_related("customer").order_by("start_date"):
            self._agreements[agreement.resource_id].append(agreement)

    def of(self, opening: Opening) -> Customer:
        """Its customer, which must be one of them, or else the month's first."""
        held = self._agreements[opening.resource.pk]
        if opening.customer:
            if all(agreement.customer_id != opening.customer.pk for agreement in held):
                raise Refused(f"{opening.customer.code} has no agreement for this resource.", field="customer")
            return opening.customer
        if not held:
            raise Refused("This resource has no agreement to say whose the balance is.", field="customer")
        current = [one for one in held if one.end_date is None or one.end_date >= opening.month.first_date]
        return (current or held[-1:])[0].customer


def set_opening_balance(
    actor: Actor, *, customer: Customer, resource: Resource, peak_class: str, month: Month, kwh: int, reason: str = ""
) -> None:
    """Make an account open a month at this balance. Doing it again changes nothing."""
    save_openings(actor, [Opening(customer, resource, peak_class, month, kwh)], reason=reason)


def check_openings(openings: Sequence[Opening]) -> list[Verdict]:
    """A verdict on each, with no lock, no write and a fixed number of queries."""
    return [verdict for _, verdict in _judge(openings)]


def save_openings(actor: Actor, openings: Sequence[Opening], *, reason: str = "", logged: bool = True) -> list[Verdict]:
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        judged = _judge(openings)
        if refusals := next((verdict.refusals for _, verdict in judged if verdict.refusals), None):
            raise Refused.because(refusals)
        ids, entries, deeds = open_accounts({opening.account for opening in openings}), [], []
        for opening, (held_kwh, _) in zip(openings, judged, strict=True):
            if opening.kwh == held_kwh:
                continue
            pk, month = ids[opening.account], opening.month
            entry = AccountEntry(account_id=pk, kind=AccountEntry.Kind.OPENING, reason=reason, posted_by=actor.user)
            entry.kwh, entry.counts_from_month = opening.kwh - held_kwh, month
            entries.append(entry)
            if logged:
                account = EnergyAccount(pk=pk, peak_class=opening.peak_class)
                account.customer, account.resource = opening.customer, opening.resource
                summary = f"Opened {account} at {show_mwh(opening.kwh)} MWh for {month.label}"
                kwh = {"kwh": held_kwh}, {"kwh": opening.kwh}
                deeds.append(Deed("energyaccount.open", summary, account, reason, *kwh))
        if AccountEntry.objects.bulk_create(entries, batch_size=500):
            raise_revision(min(entry.counts_from_month for entry in entries))
            log_all(actor, deeds)
    return [verdict for _, verdict in judged]


def _judge(openings: Sequence[Opening]) -> list[tuple[int, Verdict]]:
    """What each month would otherwise open at, and a verdict. Earlier months go first, since they carry forward."""
    postings, last = read_postings({opening.resource.pk for opening in openings}), IssuedRun.objects.last()
    judged = {}
    for at, opening in sorted(enumerate(openings), key=lambda pair: pair[1].month):
        own, month = postings.get(opening.account, []), opening.month
        held_kwh = sum(posting.kwh for posting in own if posting.month <= month)
        verdict = Verdict(changes=held_kwh != opening.kwh or opening.account not in postings)
        if any(posting.month == month and posting.is_opening for posting in own):
            verdict.stored = replace(opening, kwh=held_kwh)
        elif verdict.changes and held_kwh:
            verdict.warnings.append(
                Remark("kwh", f"This replaces the {show_mwh(held_kwh)} MWh carried into the month.")
            )
        if opening.peak_class not in PeakClass.values:
            message = f"'{opening.peak_class}' is not a class: use on_peak, off_peak or all."
            verdict.refusals.append(Remark("peak_class", message))
        elif held_kwh != opening.kwh and last and last.month >= month:
            message = f"The opening of {month.label} is fixed: it or a later month is issued."
            verdict.refusals.append(Remark("month", message))
        else:
            postings[opening.account] = [*own, Posting(month, opening.kwh - held_kwh, True)]
        judged[at] = held_kwh, verdict
    return [judged[at] for at in range(len(openings))]
