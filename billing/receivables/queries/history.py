"""What has been set against one item."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from billing.receivables.models import Key
from billing.receivables.queries.balances import Account, AccountItem, find_accounts
from billing.receivables.queries.matching.ledger import BY_ITSELF, How
from billing.receivables.queries.matching.write_backs import list_lapses
from customers.values.units import show_money

SHOWN_MATCHES = 5
WHY = {
    How.DIRECTED_PAYMENT: "As directed",
    How.DIRECTED_CREDIT: "As directed",
    How.CORRECTION: "Correction",
    How.WRITE_OFF: "Written off",
    How.OLDEST_PAYMENT: "Oldest first",
    How.OLDEST_CREDIT: "Oldest first",
}


class Match(NamedTuple):
    other: AccountItem
    cents: int
    day: date
    how: How
    credit: Key
    application_id: int | None

    @property
    def why(self) -> str:
        return WHY[self.how]

    @property
    def can_move(self) -> bool:
        return self.how in BY_ITSELF


def matches_in(account: Account, key: Key) -> list[Match]:
    """By date, as they stand now."""
    joined: dict[tuple[object, ...], Match] = {}
    for own in account.ledger.matches[key]:
        other = own.credit if own.debit.key == key else own.debit
        application_id = own.instruction.application_id if own.instruction and not own.credit.is_write_off else None
        match = Match(account.items[other.key], own.cents, own.day, own.how, own.credit.key, application_id)
        earlier = joined.get(same := (other.key, own.day, own.how, application_id))
        joined[same] = match._replace(cents=match.cents + earlier.cents) if earlier else match
    return list(joined.values())


def say_where_it_went(key: Key) -> str:
    """Of a payment or credit, after it has been recorded or moved."""
    [account] = find_accounts([key])
    item, matches = account.items[key], matches_in(account, key)
    parts = [f"{show_money(own.cents)} to {own.other}" for own in matches[:SHOWN_MATCHES]]
    if rest := matches[SHOWN_MATCHES:]:
        parts.append(f"{show_money(sum(own.cents for own in rest))} to {len(rest):,} more")
    if item.open_cents or not parts:
        parts.append(f"{show_money(abs(item.open_cents))} left on the account")
    words = [f"{item}: {', '.join(parts)}."]
    words += [f"{other} {why}." for other, why, _ in list_unmet(account, key)]
    before = replace(account.facts, items=[own for own in account.facts.items if own.key != key])
    if cents := sum(own.cents for own in list_lapses(account.facts)) - sum(own.cents for own in list_lapses(before)):
        words.append(f"It reverses {show_money(cents)} that was written off.")
    return " ".join(words)


def list_unmet(account: Account, key: Key) -> list[tuple[AccountItem, str, int | None]]:
    """What a payment or credit was directed to and settles none of, with why, and the id of the application."""
    met = [own.instruction for own in account.ledger.matches[key]]
    unmet = []
    for own in account.facts.instructions:
        if own.credit == key and own not in met and own.debit in account.ledger.left_cents:
            debit = account.items[own.debit]
            is_later = debit.item_date > account.items[key].item_date and debit.open_cents
            why = "did not yet exist, and an earlier item was open" if is_later else "was already settled"
            unmet.append((debit, why, own.application_id))
    return unmet
