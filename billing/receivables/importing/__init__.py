"""Files of payments and of opening receivables. A file is recorded whole or not at all, and never twice."""

from billing.receivables.importing.files import EntryFile
from billing.receivables.importing.openings import OpeningsFile
from billing.receivables.importing.payments import PaymentsFile

FILES: dict[str, type[EntryFile]] = {kind.slug: kind for kind in (PaymentsFile, OpeningsFile)}
