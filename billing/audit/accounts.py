"""The general-ledger accounts that the journal posts to."""

from collections.abc import Mapping
from typing import NamedTuple

from django.core.exceptions import ValidationError

from billing.audit.models import AccountCode
from customers.activity import log
from customers.actors import Actor
from customers.errors import Refused
from customers.roles import Right
from customers.tenancy import provider_lock


class Account(NamedTuple):
    code: str
    name: str


class Purpose(NamedTuple):
    default: Account
    takes: str


PURPOSES = {
    "receivable": Purpose(Account("1200", "Accounts receivable"), "What customers owe, less what they are owed"),
    "cash": Purpose(Account("1000", "Cash"), "Payments received and made"),
    "energy": Purpose(Account("4100", "Imbalance energy"), "Hourly imbalance, less its penalties"),
    "penalty": Purpose(Account("4200", "Imbalance penalties"), "Penalties, less offset waivers"),
    "pool": Purpose(Account("4210", "Penalty pool credits"), "Pool credits and allocations"),
    "cash_out": Purpose(Account("4300", "Energy account cash-outs"), "Monthly and closing cash-outs"),
    "adjustment": Purpose(Account("4400", "Pass-throughs and adjustments"), "Pass-throughs and audit adjustments"),
    "elsewhere": Purpose(Account("4500", "Corrections before go-live"), "Differences from amounts billed elsewhere"),
    "late_interest": Purpose(Account("4800", "Late interest"), "Interest on overdue documents"),
    "interest": Purpose(Account("4810", "Resettlement interest"), "Interest on resettled differences"),
    "write_off": Purpose(Account("6100", "Bad debts"), "Write-offs"),
    "opening": Purpose(Account("3900", "Opening balances"), "The other side of receivables brought in at go-live"),
    "escrow_cash": Purpose(Account("1050", "Cash in escrow"), "Money held while a dispute is open"),
    "escrow_owed": Purpose(Account("2300", "Escrow liability"), "The other side of money in escrow"),
}


def read_accounts() -> dict[str, Account]:
    """By purpose: the provider's own account, or the default."""
    own = {row.purpose: Account(row.code, row.name) for row in AccountCode.objects.all()}
    return {name: own.get(name, purpose.default) for name, purpose in PURPOSES.items()}


def save_accounts(actor: Actor, accounts: Mapping[str, Account]) -> None:
    """Purposes can share a code, but for the receivable's: its balance must stay that of the customers."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        before = read_accounts()
        changed = {name: account for name, account in accounts.items() if account != before[name]}
        after = before | changed
        for name, account in after.items():
            if name != "receivable" and account.code == after["receivable"].code:
                raise Refused("Accounts receivable needs a code of its own.", field=f"{name}_code")
        for name, account in changed.items():
            row = AccountCode.objects.filter(purpose=name).first() or AccountCode(purpose=name)
            row.code, row.name = account
            try:
                row.full_clean()
            except ValidationError as error:
                raise Refused.because(error) from error
            row.save()
        if changed:
            old, new = ({f"{name}_account": " ".join(side[name]) for name in changed} for side in (before, after))
            log(actor, "account_codes.change", "Changed the journal's account codes", before=old, after=new)
