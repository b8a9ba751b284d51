"""The general-ledger accounts that the journal posts to."""

from typing import NamedTuple

from billing.audit.models import AccountCode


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
    "unbilled": Purpose(Account("1210", "Unbilled imbalance"), "Accruals: settled, but not yet billed"),
}


def read_accounts() -> dict[str, Account]:
    """By purpose: the provider's own account, or the default."""
    own = {row.purpose: Account(row.code, row.name) for row in AccountCode.objects.all()}
    return {name: own.get(name, purpose.default) for name, purpose in PURPOSES.items()}


class Chart(NamedTuple):
    """All that decides where an amount posts. Read it once for a whole journal."""

    accounts: dict[str, Account]  # by purpose


def read_chart() -> Chart:
    return Chart(read_accounts())
