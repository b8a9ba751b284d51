"""A bundle's manifest.json. docs/month-folders.md describes it; a new key needs a default."""

from datetime import datetime

from pydantic import BaseModel

MANIFEST = "manifest.json"
FORMAT = 1
MONTH, RESULTS = "month", "results"
INVOICE_LINES = "invoices/lines.csv"


class BundledRun(BaseModel):
    month: str
    number: int
    kind: str
    label: str = ""
    supersedes: int | None = None  # the number of the month's issued run when this one began
    finished_at: datetime | None
    issued_at: datetime | None = None
    engine_version: str
    inputs_digest: str
    results_digest: str


class LogHead(BaseModel):
    sequence: int
    hash: str


class Manifest(BaseModel):
    format: int
    provider: str
    made_at: datetime
    run: BundledRun
    log_head: LogHead
    listed: list[str] = []  # by the run's completeness check. `month/` holds only what was billed
    sha256: dict[str, str]  # of every other file, by its path
