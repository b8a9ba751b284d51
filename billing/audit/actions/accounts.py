"""Changing the general-ledger accounts that the journal posts to."""

from collections.abc import Mapping

from billing.audit.models import AccountCode
from billing.audit.queries.accounts import Account, read_accounts
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused, refusing_invalid
from customers.platform.activity import log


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
            with refusing_invalid():
                row.full_clean()
            row.save()
        if changed:
            old, new = ({f"{name}_account": " ".join(side[name]) for name in changed} for side in (before, after))
            log(actor, "account_codes.change", "Changed the journal's account codes", before=old, after=new)
