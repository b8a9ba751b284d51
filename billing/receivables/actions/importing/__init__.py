"""Tables of payments and of opening receivables. A file is recorded whole or not at all, and never twice."""

from billing.receivables.actions.importing.files import EntryFile, EntryTable
from billing.receivables.actions.importing.openings import OpeningTable
from billing.receivables.actions.importing.payments import PaymentTable

ENTRY_TABLES: dict[str, type[EntryTable]] = {kind.slug: kind for kind in (PaymentTable, OpeningTable)}


class PaymentsFile(EntryFile):
    kind = PaymentTable


class OpeningsFile(EntryFile):
    kind = OpeningTable


FILES = {file.kind.slug: file for file in (PaymentsFile, OpeningsFile)}
