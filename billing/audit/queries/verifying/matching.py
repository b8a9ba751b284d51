"""What settles what, and the stored choices that it follows from."""

from collections import Counter

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey, differences
from billing.receivables.models import Application, InterestCharge, InterestWaiver, Payment, PayOutMark
from billing.receivables.queries.balances import Account, customer_balances, read_accounts
from billing.receivables.queries.matching.facts import interest_source
from billing.receivables.queries.matching.write_backs import list_lapses
from customers.access.tenancy import provider_lock
from customers.models import Activity, Customer
from customers.values.units import show_money

CHOICES = {
    "credit.mark": (PayOutMark, ("item_kind", "item_id", "marked_date", "pay_out", "kept_cents")),
    "interest.waive": (InterestWaiver, ("item_kind", "item_id", "write_off_id")),
}


def check_matching(survey: Survey) -> None:
    for customers in survey.batches(Customer.objects.all(), 100):
        ids = [customer.pk for customer in customers]
        with survey.reading(f"An account from {customers[0].code} to {customers[-1].code}"):
            if _faults(survey, ids):
                # A payment between two readings would look the same, so look again with none under way.
                with provider_lock(survey.provider):
                    faults = _faults(survey, ids)
                for fault in faults:
                    survey.fault(fault)
    for charge in one_by_one(InterestCharge.objects.select_related("invoice")):
        if interest_source(charge.invoice.once_key) != charge.item:
            survey.fault(f"{charge.invoice} is tied to another item than the one that it charges interest on.")
    if _unlike_the_log():
        with provider_lock(survey.provider):
            unlike = _unlike_the_log()
        for what in unlike:
            survey.fault(f"{what} is not as the log recorded it.")


def _faults(survey: Survey, customer_ids: list[int]) -> list[str]:
    balances = customer_balances(customer_ids)
    return [
        f"The account of {survey.name(own.facts.customer_id)}: {fault}"
        for own in read_accounts(customer_ids)
        for fault in _check_account(own, balances[own.facts.customer_id])
    ]


def _check_account(account: Account, balance_cents: int) -> list[str]:
    items, facts, faults = account.items, account.facts, []
    if (open_cents := sum(item.open_cents for item in items.values())) != balance_cents:
        faults.append(
            f"its open items come to {show_money(open_cents)}, and its balance to {show_money(balance_cents)}."
        )
    for own in facts.instructions:
        debit, credit = items.get(own.debit), items.get(own.credit)
        if not (debit and credit):
            faults.append(f"application {own.application_id} names an item that is not on it.")
        elif debit.amount_cents < 0 or credit.amount_cents > 0:
            faults.append(f"application {own.application_id} sets {credit} against {debit} the wrong way round.")
        elif own.cents > max(debit.amount_cents, -credit.amount_cents):
            faults.append(f"application {own.application_id} is for more than either {credit} or {debit}.")
    stored = Counter[object]()
    for key, day, cents in facts.written_back:
        stored[key, day] += cents
    # Release 0.1.0 reversed no write-off by itself, and Home lists those that it left too large.
    adjusted = {own.key for own in facts.written_back}
    lapses: dict[object, int] = {(key, day): cents for key, day, cents in list_lapses(facts) if key in adjusted}
    if any(differences(stored, lapses)):
        faults.append("what has been reversed of its write-offs does not follow from its corrections and payments.")
    return faults


def _unlike_the_log() -> list[str]:
    """Only a change or a loss shows: a payment's own instruction, and a waiver from 0.1.0, have no entry."""
    unlike = []
    for action, (model, columns) in CHOICES.items():
        stored = Counter(tuple(map(str, row)) for row in model.objects.values_list(*columns))
        for entry in one_by_one(Activity.objects.filter(action=action), by="sequence"):
            stored[row := tuple(str(entry.content["after"][name]) for name in columns)] -= 1
            if stored[row] < 0:
                unlike.append(f"The record of log entry {entry.sequence} ({entry.summary})")
    rows = Application.objects.filter(undoes=None, is_directed=True)
    applied = Counter((str(row.credit), str(row.debit), row.amount_cents) for row in one_by_one(rows))
    named = Counter((credit, debit) for credit, debit, _ in applied)
    for entry in one_by_one(Activity.objects.filter(action__in=["credit.apply", "payment.record"]), by="sequence"):
        after, payment = entry.content["after"], f"{Payment.item_kind}-{entry.subject_id}"
        applied.subtract(logged := [tuple(row) for row in after.get("applied", [])])
        item = after.get("named")
        if any(applied[row] < 0 for row in logged) or (item and not named[payment, item] + named[item, payment]):
            unlike.append(f"The application of log entry {entry.sequence} ({entry.summary})")
    return unlike
