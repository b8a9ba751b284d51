"""The general-ledger accounts that the journal posts to."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import NamedTuple

from billing.audit.models import AccountCode, JournalSettings, TariffAccountCode
from tariffs.models import Tariff

Split = JournalSettings.Split


class Account(NamedTuple):
    code: str
    name: str


class Purpose(NamedTuple):
    default: Account
    takes: str


GENERAL = {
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
UNBILLED = {"unbilled": Purpose(Account("1210", "Unbilled imbalance"), "Accruals: settled, but not yet billed")}
FED = {"fed_clearing": Purpose(Account("1220", "Billing system clearing"), "The totals of fed customers' statements")}
DIRECTED = {
    "energy_sold": Purpose(Account("4110", "Imbalance energy sold"), "Energy sold: customers were short"),
    "energy_bought": Purpose(Account("5110", "Imbalance energy bought"), "Energy bought: customers were long"),
    "cash_out_sold": Purpose(Account("4310", "Account energy sold"), "Cash-outs of short energy accounts"),
    "cash_out_bought": Purpose(Account("5310", "Account energy bought"), "Cash-outs of long energy accounts"),
}
INTERNAL = {
    "internal": Purpose(
        Account("7000", "Internal imbalance charged"), "The totals of internal statements and accruals"
    ),
    "internal_energy": Purpose(Account("7100", "Internal imbalance energy"), "Internal energy and cash-outs"),
    "internal_sold": Purpose(Account("7110", "Internal energy supplied"), "Internal energy and cash-outs, short"),
    "internal_bought": Purpose(Account("7120", "Internal energy received"), "Internal energy and cash-outs, long"),
    "internal_penalty": Purpose(Account("7200", "Internal penalties"), "Internal penalties, less offset waivers"),
    "internal_pool": Purpose(Account("7210", "Internal pool credits"), "Internal pool credits and allocations"),
    "internal_other": Purpose(Account("7400", "Internal adjustments"), "All other internal lines"),
}
PURPOSES = GENERAL | UNBILLED | FED | DIRECTED | INTERNAL
# Those for which a tariff can have an account of its own.
BY_TARIFF = (*DIRECTED, "penalty")

TariffPurpose = tuple[int, str]
NO_ACCOUNT = Account("", "")


class Chart(NamedTuple):
    """All that decides where an amount posts. Read it once for a whole journal."""

    accounts: dict[str, Account]  # by purpose
    tariff_accounts: dict[TariffPurpose, Account]  # empty unless the split is by tariff
    split: str
    posts_fed: bool


def read_chart() -> Chart:
    settings, accounts, by_tariff = read_settings(), read_accounts(), {}
    if settings.split == Split.TARIFF:
        own = read_tariff_accounts()
        for key, default in default_tariff_accounts(accounts).items():
            code, name = own.get(key, NO_ACCOUNT)
            by_tariff[key] = Account(code or default.code, name or default.name)
    return Chart(accounts, by_tariff, settings.split, settings.posts_fed)


def read_settings() -> JournalSettings:
    return JournalSettings.objects.first() or JournalSettings()


def read_accounts() -> dict[str, Account]:
    """By purpose: the provider's own account, or the default."""
    return with_defaults(read_own_accounts())


def read_own_accounts() -> dict[str, Account]:
    return {row.purpose: Account(row.code, row.name) for row in AccountCode.objects.all()}


def with_defaults(own: Mapping[str, Account]) -> dict[str, Account]:
    """A provider may have chosen a code before it became a default, which must not then land in that account."""
    taken = {account.code for account in own.values()}
    return {
        name: own.get(name) or (purpose.default if name in GENERAL else _avoiding(taken, purpose.default))
        for name, purpose in PURPOSES.items()
    }


def read_tariff_accounts() -> dict[TariffPurpose, Account]:
    """As they were given, blanks and all."""
    return {(row.tariff_id, row.purpose): Account(row.code, row.name) for row in TariffAccountCode.objects.all()}


def default_tariff_accounts(accounts: Mapping[str, Account]) -> dict[TariffPurpose, Account]:
    """Each purpose's account, with the tariff's code added."""
    taken = {account.code for account in accounts.values()}
    return {
        (pk, name): _avoiding(taken, Account(f"{accounts[name].code}-{code}", f"{accounts[name].name}, {code}"))
        for pk, code in Tariff.objects.values_list("pk", "code")
        for name in BY_TARIFF
    }


def _avoiding(taken: Collection[str], account: Account) -> Account:
    codes = (f"{account.code}-{number}" if number else account.code for number in count())
    return account._replace(code=next(code for code in codes if code not in taken))
