"""Changing the general-ledger accounts that the journal posts to."""

from collections.abc import Mapping

from django.db.models import Count, Min, Model, Sum

from billing.audit.models import AccountCode, TariffAccountCode
from billing.audit.queries.accounts import (
    BY_TARIFF,
    INTERNAL,
    NO_ACCOUNT,
    PURPOSES,
    Account,
    Split,
    TariffPurpose,
    read_accounts,
    read_own_accounts,
    read_settings,
    read_tariff_accounts,
    with_defaults,
)
from billing.invoices.models import Invoice
from billing.periods.queries import closed_through
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused, Remark, refuse_for, refusing_invalid
from customers.models import Billing
from customers.platform.activity import log
from customers.values.dates import show_day
from customers.values.units import show_money
from customers.values.wording import count_of
from tariffs.models import Tariff


def save_accounts(
    actor: Actor,
    accounts: Mapping[str, Account],
    *,
    tariff_accounts: Mapping[TariffPurpose, Account] | None = None,
    split: str | None = None,
    posts_fed: bool | None = None,
    restates_fed: bool = False,
) -> None:
    """Whatever is not given stays. A tariff's blank code or name follows the purpose's own account.

    `restates_fed` accepts that a change of `posts_fed` reaches statements already issued in open periods.
    """
    actor.require(Right.ADMINISTER)
    if unknown := sorted(accounts.keys() - PURPOSES.keys()):
        raise Refused(f"Nothing posts to '{unknown[0]}'. Choose from: {', '.join(PURPOSES)}.")
    with provider_lock(actor.provider):
        before = _describe()
        _save_general(accounts)
        _save_by_tariff(tariff_accounts or {})
        if not restates_fed and posts_fed not in (None, read_settings().posts_fed):
            refuse_for(_warn_of_fed_statements(bool(posts_fed)), field="restates_fed")
        _save_settings(split, posts_fed)
        _check_codes()
        after = _describe()
        if changed := [key for key in before | after if before.get(key) != after.get(key)]:
            old, new = ({key: side.get(key, "") for key in changed} for side in (before, after))
            log(actor, "account_codes.change", "Changed the journal's account codes", before=old, after=new)


def field_stem(tariff_id: int, purpose: str) -> str:
    """With `_code` or `_name`, the field that a refusal names."""
    return f"tariff{tariff_id}_{purpose}"


def _save_general(accounts: Mapping[str, Account]) -> None:
    own = read_own_accounts()
    # Storing one code can move another purpose's default, which must then be stored to stay as it was given.
    while changed := {
        name: accounts[name] for name, now in with_defaults(own).items() if accounts.get(name, now) != now
    }:
        own |= changed
        for name, account in changed.items():
            row = AccountCode.objects.filter(purpose=name).first() or AccountCode(purpose=name)
            row.code, row.name = account
            _store(row)


def _save_by_tariff(accounts: Mapping[TariffPurpose, Account]) -> None:
    own, tariff_ids = read_tariff_accounts(), set(Tariff.objects.values_list("pk", flat=True))
    for (tariff_id, purpose), account in accounts.items():
        if tariff_id not in tariff_ids:
            raise Refused("There is no such tariff.")
        if purpose not in BY_TARIFF:
            raise Refused(f"A tariff has no account for '{purpose}'. Choose from: {', '.join(BY_TARIFF)}.")
        if account != own.get((tariff_id, purpose), NO_ACCOUNT):
            TariffAccountCode.objects.filter(tariff=tariff_id, purpose=purpose).delete()
            if any(account):
                _store(TariffAccountCode(tariff_id=tariff_id, purpose=purpose, **account._asdict()))


def _save_settings(split: str | None, posts_fed: bool | None) -> None:
    if split not in (None, *Split.values):
        raise Refused(f"There is no such split. Choose from: {', '.join(Split.values)}.", field="split")
    settings = read_settings()
    settings.split = split or settings.split
    settings.posts_fed = settings.posts_fed if posts_fed is None else posts_fed
    settings.save()


def _warn_of_fed_statements(posts_fed: bool) -> str | None:
    """Their revenue may be in the general ledger already, and would then be there twice or not at all."""
    statements = Invoice.objects.filter(billing=Billing.FED)
    if month := closed_through():
        statements = statements.filter(issue_date__gt=month.last_date)
    found = statements.aggregate(count=Count("pk"), cents=Sum("total_cents"), since=Min("issue_date"))
    if not found["count"]:
        return None
    does, has = ("posts", "has") if posts_fed else ("takes out of the journal", "has not")
    return (
        f"This also {does} {count_of(found['count'], 'statement')} issued since {show_day(found['since'])}, "
        f"for {show_money(int(found['cents']))}. If your billing system {has} booked that as revenue, "
        "close those periods first. Otherwise tick the box and save again."
    )


def _store(row: Model) -> None:
    with refusing_invalid():
        row.full_clean()
    row.save()


def _check_codes() -> None:
    """Purposes can share a code, but the receivable's balance must stay the customers', and revenue outside revenue."""
    codes = {name: account.code for name, account in read_accounts().items()}
    codes |= {field_stem(*key): account.code for key, account in read_tariff_accounts().items()}
    receivable = codes.pop("receivable")
    internal = {name: codes.pop(name) for name in INTERNAL}
    faults = {}
    for name, code in (codes | internal).items():
        if code == receivable:
            faults[name] = "Accounts receivable needs a code of its own."
        elif code in internal.values() and code in codes.values():
            faults[name] = "Internal customers' accounts cannot share a code with any other."
    if faults:
        raise Refused.because([Remark(f"{name}_code", fault) for name, fault in faults.items()])


def _describe() -> dict[str, str | bool]:
    settings, tariffs = read_settings(), dict(Tariff.objects.values_list("pk", "code"))
    accounts = read_accounts() | {f"{name}_{tariffs[pk]}": own for (pk, name), own in read_tariff_accounts().items()}
    return {
        **{f"{name}_account": " ".join(account).strip() for name, account in accounts.items()},
        "energy_accounts": Split(settings.split).label.partition(":")[0],
        "fed_revenue_posts": settings.posts_fed,
    }
