"""An account's entries as staff and its customer read them, in `invoices/accounts/ledger.html`."""

from dataclasses import dataclass

from billing.invoices.models import AccountClosing
from billing.settlement.models import AccountEntry, EnergyAccount
from customers.platform.sheets.blocks import Row, Sheet
from customers.values.units import show_price, to_mwh

Kind = AccountEntry.Kind
LEDGER_HEADINGS = ("posted_at", "kind", "description", "service_month", "run", "counts_from", "mwh", "balance_mwh")


@dataclass(frozen=True)
class LedgerRow:
    entry: AccountEntry
    balance_kwh: int

    @property
    def closing(self) -> AccountClosing | None:
        return getattr(self.entry, "closing", None)

    @property
    def other_account_id(self) -> int | None:
        """The other end of a transfer, which may be another customer's."""
        if self.closing and self.closing.receiving_entry:
            return self.closing.receiving_entry.account_id
        received: AccountClosing | None = getattr(self.entry, "received_closing", None)
        return received.entry.account_id if received else None

    @property
    def description(self) -> str:
        """Names no other customer."""
        entry = self.entry
        if entry.run:
            month = entry.run.month.label
            if entry.kind == Kind.CASH_OUT:
                return f"{'Correction to the cash-out of' if entry.run.supersedes_id else 'Cashed out for'} {month}"
            return f"{'Movement in' if entry.kind == Kind.MOVEMENT else 'Prior-period correction to'} {month}"
        if self.closing and self.closing.price is not None:
            return f"Closing balance cashed out at {show_price(self.closing.price)}/MWh"
        if entry.kind == Kind.TRANSFER:
            return "Closing balance transferred out" if self.closing else "Transferred in"
        return "Closing balance forfeited" if entry.kind == Kind.FORFEIT else entry.get_kind_display()


def read_ledger(account: EnergyAccount) -> list[LedgerRow]:
    """Newest first, each with the balance after it. One query."""
    related = ("run", "posted_by", "closing__invoice", "closing__receiving_entry", "received_closing__entry")
    rows, balance_kwh = [], 0
    for entry in account.entries.select_related(*related).defer("run__warnings"):
        balance_kwh += entry.kwh
        rows.append(LedgerRow(entry, balance_kwh))
    return rows[::-1]


def ledger_sheet(account: EnergyAccount) -> Sheet:
    """Oldest first, and fit for the account's customer."""
    zone = account.provider.zone
    rows: list[Row] = [
        (
            *(entry.posted_at.astimezone(zone).replace(microsecond=0), entry.kind, row.description),
            *((entry.run.month, entry.run.number) if entry.run else (None, None)),
            *(entry.counts_from_month, to_mwh(entry.kwh), to_mwh(row.balance_kwh)),
        )
        for row in reversed(read_ledger(account))
        for entry in [row.entry]
    ]
    return Sheet("Ledger", LEDGER_HEADINGS, rows)
