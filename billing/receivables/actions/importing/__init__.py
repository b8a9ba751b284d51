"""Files of payments and of opening receivables. A file is recorded whole or not at all, and never twice."""

from billing.receivables.actions.importing.files import EntryFile
from billing.receivables.actions.importing.openings import OpeningsFile
from billing.receivables.actions.importing.payments import PaymentsFile

FILES: dict[str, type[EntryFile]] = {kind.slug: kind for kind in (PaymentsFile, OpeningsFile)}
